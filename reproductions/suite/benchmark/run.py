"""Running a benchmark: the user's estimators, and then the built-in methods."""

import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import pandas as pd

from common.experiment.options import Options
from common.service.scenarios import HEADLINE
from common.support.console import say
from common.support.errors import TrainingError
from common.sweeps.store import ModelStore
from reproductions.suite.benchmark import built_in, output, own_folds, ranking, scoring, stored
from reproductions.suite.benchmark.built_in import MODELS, Entry
from reproductions.suite.benchmark.own_estimator import Own
from reproductions.suite.benchmark.protocol import STANDARD
from reproductions.suite.benchmark.request import Arena
from reproductions.suite.benchmark.scoring import Key, Scored


def _scored_again(rows: pd.DataFrame, group: Sequence[Entry]) -> list[Scored]:
    """Stored scores hold no estimates to plot, so the best and the worst run are run again."""
    ranked = rows[rows["scenario"].isin(HEADLINE)].sort_values("rmse")["run"]
    names, found = {ranked.iloc[0], ranked.iloc[-1]}, []
    for name, fold, job, _ in group:
        test, service = ([r for r in runs if r.name in names] for runs in (fold.test, fold.service))
        if job.seed == 0 and (test or service):
            few = replace(fold, test=test or fold.test[:1], service=service)
            found.append(scoring.score_fold(name, ModelStore(MODELS).find(job), few))
    return found


def run_benchmark(
    arena: Arena, options: Options, own: Sequence[Own], rescore: bool
) -> output.Benchmark:
    started, names = time.monotonic(), [each.name for each in own]
    protocol, committed = arena.record.get("protocol", STANDARD), arena.destination.committed
    arena.destination.files.require_free(output.FILES)
    groups: dict[Key, list[Entry]] = {}
    for entry in arena.entries:
        groups.setdefault((entry.fold.dataset, entry.name), []).append(entry)
    known = {} if rescore or options.retrain else stored.read(protocol)
    rows = {k: known[f] for k, group in groups.items() if (f := stored.fingerprint(group)) in known}
    if rows:
        count = len({name for _, name in rows})
        say(f"Using the stored scores of {count} method(s); --rescore computes them again.")
    todo = [entry for key, group in groups.items() if key not in rows for entry in group]
    built_in.announce(todo, options)

    # The user's estimator goes first, so that a fault in it shows before any long wait.
    tasks = own_folds.tasks_for(own, arena.folds, options.seeds or 1)
    done, failures = own_folds.run_tasks(tasks, options)
    store = ModelStore(MODELS, publish=committed and protocol == STANDARD)
    ours = built_in.train_and_score(todo, options, store)
    scored = own_folds.whole_seeds(done, failures) | ours
    rows |= {key: scoring.mean_over_seeds(folds) for key, folds in scored.items()}
    scores = pd.concat([rows[key] for key in {**groups, **rows}], ignore_index=True)
    if committed:
        stored.write(protocol, groups, rows)

    # The plots are of the user's estimators, or else of each data set's best method.
    plotted = {key: folds for key, folds in scored.items() if key[1] in names}
    if not own and protocol == STANDARD:  # Only this protocol ships its models.
        best = ranking.headlines(scores).drop_duplicates("dataset")
        for key in zip(best["dataset"], best["estimator"], strict=True):
            plotted[key] = scored.get(key) or _scored_again(rows[key], groups[key])
    record = arena.record | {
        "own": names,
        "failures": list(failures.values()),
        "models": {entry.job.label: {"key": entry.job.key} for entry in arena.entries},
        "elapsed_s": round(time.monotonic() - started, 1),
    }
    predictions = b"".join(fold.predictions for fold in chain(done.values(), *ours.values()))
    result = output.write(arena.destination, scores, plotted, predictions, record)
    if failures:
        raise TrainingError(
            f"{len(failures)} of {len(tasks)} folds failed. The finished ones are in "
            f"{result.folder}, and the same command does not repeat them.\n  "
            + "\n  ".join(failures.values())
        )
    own_folds.forget(tasks)
    return result
