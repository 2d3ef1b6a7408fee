"""Get the model for each job: from the store where it is there, else by training side by side."""

from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

import joblib

from common.console import duration, say
from common.errors import InputError, TrainingError
from common.estimators.base import Estimator
from common.estimators.model_files import ModelFiles
from common.sweeps import worker
from common.sweeps.job import Job
from common.sweeps.pools import DaskPool, LocalPool, Pool
from common.sweeps.progress import TrainingProgress
from common.sweeps.store import ModelStore

_ATTEMPTS = 3


def core_count() -> int:
    return int(joblib.cpu_count())


def obtain_models(
    jobs: Sequence[Job],
    store: ModelStore,
    *,
    retrain: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> list[Estimator[Any]]:
    """A trained model for each job, in order. Each is stored as soon as it is finished."""
    distinct = {job.key: job for job in jobs}
    models: dict[str, Estimator[Any]] = {}
    for key, job in distinct.items():
        if not retrain and (model := store.find(job)):
            models[key] = model
    if models:
        say(f"Loaded {len(models)} of {len(distinct)} models from the store.")

    def keep(job: Job, files: ModelFiles) -> None:
        store.put(job, files)
        models[job.key] = job.method._from_files(files)

    # A command that was cut short left its finished jobs behind; --retrain honours those too.
    for key, job in distinct.items():
        if key not in models and (files := worker.finished(key)):
            keep(job, files)
            say(f"Kept {job.label} from the interrupted run.")

    todo = sorted((j for k, j in distinct.items() if k not in models), key=Job.cost_s, reverse=True)
    if todo:
        pool = _open_pool(todo, workers or core_count(), scheduler)
        stored: list[str] = []
        try:
            _train_all(todo, pool, keep)
            stored = list(distinct)
        finally:
            pool.close(stored)
    worker.forget(list(distinct))
    return [models[job.key] for job in jobs]


def _open_pool(todo: Sequence[Job], workers: int, scheduler: str | None) -> Pool:
    total_s = sum(job.cost_s() for job in todo)
    names = list(dict.fromkeys(job.name for job in todo))
    listed = ", ".join(names[:4]) + (", ..." if len(names) > 4 else "")
    what = f"Training {len(todo)} model{'s' * (len(todo) > 1)} ({listed})"
    if scheduler:
        cluster = DaskPool(scheduler)
        waiting = "" if cluster.connected else " It waits until a worker joins."
        say(f"{what} on {scheduler}: about {duration(total_s)} of one core.{waiting}")
        return cluster
    workers = min(workers, len(todo))
    wall_s = max(total_s / min(workers, core_count()), todo[0].cost_s())
    say(f"{what} on {workers} worker{'s' * (workers > 1)}: roughly {duration(wall_s + 10)}.")
    return LocalPool(workers)


def _train_all(todo: Sequence[Job], pool: Pool, keep: Callable[[Job, ModelFiles], None]) -> None:
    waiting = list(todo)
    running: dict[Future[ModelFiles], Job] = {}
    attempts: Counter[str] = Counter()
    failures: list[tuple[Job, BaseException]] = []
    with TrainingProgress(todo) as progress:
        while waiting or running:
            while waiting and len(running) < pool.workers:
                job = waiting.pop(0)
                attempts[job.key] += 1
                running[pool.submit(job)] = job
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                job = running.pop(future)
                try:
                    keep(job, pool.collect(job, future))
                    progress.finish(job)
                except Exception as error:  # One failed job must not discard the others.
                    if pool.lost_worker(error) and attempts[job.key] < _ATTEMPTS:
                        say(f"The worker of {job.label} was lost; the job runs again.")
                        waiting.insert(0, job)
                    else:
                        failures.append((job, error))
            progress.refresh()
    if len(todo) == 1 and failures and isinstance(failures[0][1], InputError | TrainingError):
        raise failures[0][1]
    if failures:
        causes = "\n".join(f"  {job.label}: {str(e) or repr(e)}" for job, e in failures)
        bad_input = all(isinstance(error, InputError | OSError) for _, error in failures)
        raise (InputError if bad_input else TrainingError)(
            f"{len(failures)} of {len(todo)} models failed. Finished ones are stored, and the "
            f"same command goes on from here.\n{causes}"
        )
