"""The built-in entrants: training them, and scoring them."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from common.experiment.runner import Options, shortcut_for
from common.progress import tracked
from common.sweeps.job import Job
from common.sweeps.jobs import obtain_models
from common.sweeps.pools import core_count
from common.sweeps.store import ModelStore
from reproductions.suite import registry
from reproductions.suite.benchmark import outside, scoring
from reproductions.suite.benchmark.protocol import Fold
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


def jobs_for(name: str, fold: Fold, budget: str) -> list[Job]:
    """Three seeds for a network that nominally trains in under a minute, and otherwise one."""
    method = registry.method(name)
    settings = method.settings_within(CORE_SECONDS[budget])
    job = Job(f"{name}-{fold.dataset}-{fold.name}", method, settings, 0, fold.train)
    is_cheap = budget == "standard" and method.update_cost_s and job.cost_s() < _CHEAP_S
    return [replace(job, seed=seed) for seed in range(_SEEDS if is_cheap else 1)]


def train_and_score(
    entries: Sequence[Entry], options: Options, store: ModelStore, keep: bool
) -> tuple[list[Any], list[Scored]]:
    """Each entry's model and scores. `keep` keeps every prediction."""
    jobs = [entry.job for entry in entries]
    models = obtain_models(
        jobs,
        store,
        retrain=options.retrain,
        workers=options.jobs,
        scheduler=options.scheduler,
        shortcut=shortcut_for(jobs, options),
    )

    def score(index: int) -> Scored:
        name, fold, job = entries[index]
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
