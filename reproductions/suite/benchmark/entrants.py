"""The built-in entrants: training them, and scoring them."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from common.experiment.runner import Options, shortcut_for
from common.support.progress import tracked
from common.sweeps.job import Job
from common.sweeps.jobs import obtain_models
from common.sweeps.pools import core_count
from common.sweeps.store import ModelStore
from reproductions.suite import registry
from reproductions.suite.benchmark import outside, scoring
from reproductions.suite.benchmark.fold import Fold
from reproductions.suite.benchmark.scoring import Scored

MODELS = Path(__file__).with_name("models")
# The nominal training time of each network in each fold, on one core.
CORE_SECONDS = {"quick": 5, "standard": 150}
# The entrants on a user's logs, unless others are named.
QUICK_METHODS = ("coulomb", "ecm-ukf", "fusion", "nn-ukf", "fnn")
_CHEAP_S, _SEEDS = 60, 3


class Entry(NamedTuple):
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
    """None where the fold fine-tunes and the method cannot. Fine-tuning has the same settings and
    budget as a training from nothing, so that only the first weights differ."""
    if not fold.fine_tunes:
        return [Entry(name, fold, job) for job in jobs_for(name, fold.first or fold, budget)]
    if not registry.method(name).is_fine_tunable:
        return []
    pairs = zip(*(jobs_for(name, each, budget) for each in (fold, fold.first) if each), strict=True)
    return [Entry(name, fold, job, before) for job, before in pairs]


def _obtain(jobs: Sequence[Job], options: Options, store: ModelStore) -> list[Any]:
    return obtain_models(
        jobs,
        store,
        retrain=options.retrain,
        workers=options.jobs,
        scheduler=options.scheduler,
        shortcut=shortcut_for(jobs, options),
    )


def _models(entries: Sequence[Entry], options: Options, store: ModelStore) -> list[Any]:
    models = _obtain([entry.before or entry.job for entry in entries], options, store)
    tuning = {
        index: replace(entry.job, start=models[index].to_files())
        for index, entry in enumerate(entries)
        if entry.before
    }
    tuned = dict(zip(tuning, _obtain(list(tuning.values()), options, store), strict=True))
    return [tuned.get(index, model) for index, model in enumerate(models)]


def train_and_score(
    entries: Sequence[Entry], options: Options, store: ModelStore, keep: bool
) -> tuple[list[Any], list[Scored]]:
    """Each entry's model and scores. `keep` keeps every prediction."""
    models = _models(entries, options, store)

    def score(index: int) -> Scored:
        name, fold, job, _ = entries[index]
        if fold.dataset in outside.PROTOCOLS:
            return Scored(outside.scores(name, models[index], fold), "", [])
        return scoring.score_fold(name, models[index], fold, job.seed, keep)

    # Threads suit the networks. The filters hold the interpreter's lock, and so take turns.
    order = sorted(range(len(entries)), key=lambda index: -models[index].parameters)
    with threadpool_limits(1), ThreadPoolExecutor(options.jobs or core_count()) as threads:
        try:
            found = dict(
                zip(order, tracked(threads.map(score, order), "Scoring", order), strict=True)
            )
        finally:
            threads.shutdown(cancel_futures=True)
    return models, [found[index] for index in range(len(entries))]
