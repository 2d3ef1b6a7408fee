"""Running a benchmark: the user's estimators, and then the built-in entrants."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from common.experiment.results import stamp_of
from common.experiment.runner import Options
from common.service.scenarios import HEADLINE
from common.support import devices
from common.support.console import duration, say
from common.support.errors import TrainingError
from common.sweeps.pools import core_count
from common.sweeps.store import ModelStore
from reproductions.suite.benchmark import output, own_folds, ranking, scoring, stored
from reproductions.suite.benchmark.arenas import Arena
from reproductions.suite.benchmark.entrants import MODELS, Entry, train_and_score
from reproductions.suite.benchmark.output import Benchmark
from reproductions.suite.benchmark.own_estimator import Own
from reproductions.suite.benchmark.own_folds import Task
from reproductions.suite.benchmark.protocol import OWN_LOGS, STANDARD
from reproductions.suite.benchmark.scoring import Scored, Trace
from reproductions.suite.registry import PAPERS

# A data set and an entrant.
_Key = tuple[str, str]
# Roughly, on one core: starting the workers, and scoring one sample of one case.
_START_S, _SAMPLE_S, _PAPER_SAMPLE_S = 15, 8e-6, 1e-4


@dataclass
class _Findings:
    rows: dict[_Key, pd.DataFrame] = field(default_factory=dict)
    traces: dict[_Key, list[Trace]] = field(default_factory=dict)
    predictions: list[bytes] = field(default_factory=list)
    # By data set and entrant: why it lacks in that table, wholly or in part.
    remarks: dict[str, dict[str, str]] = field(default_factory=dict)

    def add(self, key: _Key, folds: Sequence[Scored], costs: Mapping[str, float]) -> None:
        leak = next(filter(None, (scored.leak for scored in folds)), "")
        table = scoring.mean_over_seeds([scored.scores for scored in folds])
        self.rows[key] = table.assign(**costs, leak=leak)
        self.traces[key] = [trace for scored in folds for trace in scored.extremes]


def _announce(entries: Sequence[Entry], has_own: bool, options: Options) -> None:
    core_s = 0.0
    for name, fold, job, _ in entries:
        samples = 12 * sum(map(len, (*fold.test, *fold.service)))
        core_s += samples * (_PAPER_SAMPLE_S if name in PAPERS else _SAMPLE_S)
        if options.retrain or not ModelStore(MODELS).has(job):
            core_s += job.cost_s()
    wall_s = _START_S + core_s / (options.jobs or core_count())
    own = ", beside your own estimator's time" * has_own
    say(f"This will take roughly {duration(wall_s)} on {devices.in_words()}{own}.")


def _own_tasks(arena: Arena, own: Sequence[Own], seeds: int, found: _Findings) -> list[Task]:
    tasks = []
    for each in own:
        folds = [fold for fold in arena.folds if each.fine_tunes or not fold.fine_tunes]
        tasks += [Task(each, fold, seed) for seed in range(seeds) for fold in folds]
        if len(folds) < len(arena.folds):
            remark = f"{each.name} is not fine-tuned, as its fit() takes no warm_start."
            say(f"Note: {remark}")
            for fold in filter(lambda fold: fold.fine_tunes, arena.folds):
                found.remarks.setdefault(fold.dataset, {})[each.name] = remark
    return tasks


def _run_own(tasks: Sequence[Task], options: Options, found: _Findings) -> list[str]:
    """Returns the failures. A seed enters a data set's table only with all of its folds."""
    done, failures = own_folds.run_tasks(tasks, options)
    found.predictions += [scored.predictions for scored, _ in done.values()]
    for dataset, name in dict.fromkeys((task.fold.dataset, task.own.name) for task in tasks):
        own = [task for task in tasks if (task.fold.dataset, task.own.name) == (dataset, name)]
        lost = sorted({task.seed for task in own if task in failures})
        if whole := [task for task in own if task.seed not in lost]:
            found.add((dataset, name), [done[task][0] for task in whole], done[whole[0]][1])
        if lost:
            found.remarks.setdefault(dataset, {})[name] = f"A fold of {name} failed, so " + (
                f"its scores lack seed {', '.join(map(str, lost))}." if whole else "it is left out."
            )
    return list(failures.values())


def _run_built_in(
    groups: Mapping[_Key, list[Entry]], options: Options, store: ModelStore, found: _Findings
) -> None:
    entries = [entry for group in groups.values() for entry in group]
    keep = any(dataset == OWN_LOGS for dataset, _ in groups)
    models, scores = train_and_score(entries, options, store, keep)
    found.predictions += [scored.predictions for scored in scores]
    first = 0
    for key, group in groups.items():
        # They are timed one after another, once nothing else runs.
        costs = scoring.costs_of(models[first], group[0].fold)
        found.add(key, scores[first : first + len(group)], costs)
        first += len(group)


def _traces_from_stored(rows: pd.DataFrame, group: Sequence[Entry]) -> list[Trace]:
    """Stored scores hold no estimates, so the best and the worst run are run again."""
    ranked = rows[rows["scenario"].isin(HEADLINE)].sort_values("rmse")["run"]
    names, traces = {ranked.iloc[0], ranked.iloc[-1]}, []
    for name, fold, job, _ in group:
        test, service = ([r for r in runs if r.name in names] for runs in (fold.test, fold.service))
        if job.seed == 0 and (test or service):
            few = replace(fold, test=test or fold.test[:1], service=service)
            traces += scoring.score_fold(name, ModelStore(MODELS).find(job), few).extremes
    return traces


def run_benchmark(arena: Arena, options: Options, own: Sequence[Own], rescore: bool) -> Benchmark:
    started = time.monotonic()
    arena.destination.files.require_free(output.FILES)
    groups: dict[_Key, list[Entry]] = {}
    for entry in arena.entries:
        groups.setdefault((entry.fold.dataset, entry.name), []).append(entry)
    protocol = arena.record.get("protocol", STANDARD)
    known = {} if rescore or options.retrain else stored.read(protocol)
    found = _Findings(remarks=arena.record.get("remarks", {}))
    found.rows = {
        k: known[f] for k, group in groups.items() if (f := stored.fingerprint(group)) in known
    }
    todo = {key: group for key, group in groups.items() if key not in found.rows}
    if found.rows:
        count = len({name for _, name in found.rows})
        say(f"Using the stored scores of {count} entrant(s); --rescore computes them again.")
    _announce([entry for group in todo.values() for entry in group], bool(own), options)

    # The user's estimator goes first, so that a fault in it shows before any long wait.
    tasks = _own_tasks(arena, own, options.seeds or 1, found)
    failures = _run_own(tasks, options, found)
    if len(failures) == len(tasks) > 0:
        raise TrainingError(f"No fold of your estimator finished. The first was {failures[0]}.")
    committed = arena.destination.committed
    _run_built_in(
        todo, options, ModelStore(MODELS, publish=committed and protocol == STANDARD), found
    )

    scores = pd.concat([found.rows[key] for key in {**groups, **found.rows}], ignore_index=True)
    if committed:
        stored.write(
            protocol,
            pd.concat(
                found.rows[k].assign(fingerprint=stored.fingerprint(g)) for k, g in groups.items()
            ),
        )
    for name, leak in scores[scores["leak"] != ""].groupby("estimator")["leak"].first().items():
        say(f"Warning: {name} gets no rank. It is {leak}.")
    names = [each.name for each in own]
    # The plots and the sentences are of the user's estimators, or else of each data set's best.
    best = ranking.headlines(scores[scores["dataset"].isin({fold.dataset for fold in arena.folds})])
    shown = [key for key in found.rows if key[1] in names] or list(
        best.drop_duplicates("dataset")[["dataset", "estimator"]].itertuples(index=False, name=None)
    )
    traces = {key: found.traces.get(key, []) for key in shown}
    if not own:
        # Only the standard protocol ships its models.
        is_drawn = protocol == STANDARD
        traces = {
            k: (t or _traces_from_stored(found.rows[k], groups[k])) if is_drawn else []
            for k, t in traces.items()
        }
    record: dict[str, Any] = arena.record | {
        "own": names,
        "failures": failures,
        "remarks": found.remarks,
    }
    record["models"] = {entry.job.label: {"key": entry.job.key} for entry in arena.entries}
    record["elapsed_s"] = round(time.monotonic() - started, 1)
    result = output.write(arena.destination, scores, traces, found.predictions, record)
    if failures:
        raise TrainingError(
            f"{len(failures)} of {len(tasks)} folds failed. The finished ones are in "
            f"{result.folder}, and the same command does not repeat them.\n  "
            + "\n  ".join(failures)
        )
    own_folds.forget(tasks)
    return result


def show(result: Benchmark, record: Mapping[str, Any]) -> None:
    stamp = stamp_of(record["data"], record["budget"])
    print(f"RMSE in points of SOC{f' ({stamp})' * bool(stamp)}:")
    for dataset, rows in result.headline.groupby("dataset", sort=False):
        board = result.leaderboard[result.leaderboard["dataset"] == dataset]
        table = board.pivot_table("rmse", "estimator", "scenario", sort=False).filter(HEADLINE)
        shown = rows.set_index("estimator")[["rank", "headline"]].join(table).round(2)
        faults = pd.Series(ranking.unranked(rows), dtype="string")
        shown["rank"] = shown["rank"].astype("string").fillna(faults)
        print(f"\n{dataset}\n{shown.rename_axis(None).to_string()}")
    print("", *result.sentences, sep="\n")
    print(f"Wrote {result.folder}: see {output.PAGE} and {output.LATEX}.")
