"""The built-in methods: training them, and scoring them."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from common.experiment.options import Options, shortcut_for
from common.support import devices
from common.support.console import duration, say
from common.support.progress import tracked
from common.sweeps.job import Job
from common.sweeps.jobs import obtain_models
from common.sweeps.pools import core_count
from common.sweeps.store import ModelStore
from reproductions.suite import registry
from reproductions.suite.benchmark import outside, scoring
from reproductions.suite.benchmark.fold import Fold
from reproductions.suite.benchmark.protocol import OWN_LOGS
from reproductions.suite.benchmark.scoring import Scored

MODELS = Path(__file__).with_name("models")
# The nominal training time of each network in each fold, on one core.
CORE_SECONDS = {"quick": 5, "standard": 150}
_CHEAP_S, _SEEDS = 60, 3
# Roughly, on one core: starting the workers, and scoring one sample of one case.
_START_S, _SAMPLE_S, _PAPER_SAMPLE_S = 15, 8e-6, 1e-4


class Entry(NamedTuple):
    """One training of a method, and the fold that tests it."""

    name: str
    fold: Fold
    job: Job
    # The training that `job` goes on from, if it is a fine-tuning.
    before: Job | None = None


def jobs_for(name: str, fold: Fold, budget: str) -> list[Job]:
    """Three seeds for a network that nominally trains in under a minute, and otherwise one."""
    method = registry.method(name)
    settings = method.settings_within(CORE_SECONDS[budget])
    job = Job(f"{name}-{fold.dataset}-{fold.name}", method, settings, 0, fold.train)
    is_cheap = budget == "standard" and method.update_cost_s and job.cost_s() < _CHEAP_S
    return [replace(job, seed=seed) for seed in range(_SEEDS if is_cheap else 1)]


def entries_for(name: str, fold: Fold, budget: str) -> list[Entry]:
    """None where the method takes no part. Fine-tuning has the same settings and budget as a
    training from nothing, so that only the first weights differ."""
    if fold.dataset in outside.PROTOCOLS and name not in outside.PROTOCOLS[fold.dataset].entrants:
        return []
    first = jobs_for(name, fold.first or fold, budget)
    if not fold.fine_tunes:
        return [Entry(name, fold, job) for job in first]
    if not registry.method(name).is_fine_tunable:
        return []
    return [Entry(name, fold, *j) for j in zip(jobs_for(name, fold, budget), first, strict=True)]


def announce(entries: Sequence[Entry], options: Options) -> None:
    core_s = 0.0
    for name, fold, job, _ in entries:
        samples = 12 * sum(map(len, (*fold.test, *fold.service)))
        core_s += samples * (_PAPER_SAMPLE_S if name in registry.PAPERS else _SAMPLE_S)
        if options.retrain or not ModelStore(MODELS).has(job):
            core_s += job.cost_s()
    wall_s = _START_S + core_s / (options.jobs or core_count())
    say(f"The built-in methods will take roughly {duration(wall_s)} on {devices.in_words()}.")


def _models(entries: Sequence[Entry], options: Options, store: ModelStore) -> list[Any]:
    def obtain(jobs: Sequence[Job]) -> list[Any]:
        return obtain_models(
            jobs,
            store,
            retrain=options.retrain,
            workers=options.jobs,
            scheduler=options.scheduler,
            shortcut=shortcut_for(jobs, options),
        )

    first = obtain([entry.before or entry.job for entry in entries])
    pairs = list(zip(entries, first, strict=True))
    tuned = obtain([replace(e.job, start=model.to_files()) for e, model in pairs if e.before])
    return [tuned.pop(0) if entry.before else model for entry, model in pairs]


def train_and_score(
    entries: Sequence[Entry], options: Options, store: ModelStore
) -> dict[scoring.Key, list[Scored]]:
    models = _models(entries, options, store)

    def score(index: int) -> Scored:
        name, fold, job, _ = entries[index]
        if fold.dataset in outside.PROTOCOLS:
            return Scored(outside.scores(name, models[index], fold))
        return scoring.score_fold(name, models[index], fold, job.seed, fold.dataset == OWN_LOGS)

    # Threads suit the networks. The filters hold the interpreter's lock, and so take turns.
    order = sorted(range(len(entries)), key=lambda index: -models[index].parameters)
    with threadpool_limits(1), ThreadPoolExecutor(options.jobs or core_count()) as threads:
        try:
            scores = list(tracked(threads.map(score, order), "Scoring", order))
        finally:
            threads.shutdown(cancel_futures=True)
    found: dict[scoring.Key, list[Scored]] = {}
    for index, (name, fold, *_) in enumerate(entries):
        scored = scores[order.index(index)]
        if (fold.dataset, name) not in found:  # Timed now that nothing else runs.
            scored = replace(scored, costs=scoring.costs_of(models[index], fold))
        found.setdefault((fold.dataset, name), []).append(scored)
    return found
