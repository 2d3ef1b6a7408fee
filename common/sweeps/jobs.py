"""Get the model for each job: from the store where it is there, else by training side by side."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from common.estimators.base import Estimator
from common.estimators.model_files import ModelFiles
from common.support.console import duration, say
from common.support.errors import DivergedError, InputError, TrainingError
from common.sweeps import dispatch, worker
from common.sweeps.job import Job
from common.sweeps.pools import Pool
from common.sweeps.progress import TrainingProgress
from common.sweeps.store import ModelStore

_LONG_S = 300


def obtain_models(
    jobs: Sequence[Job],
    store: ModelStore,
    *,
    retrain: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    shortcut: str = "add --budget quick",
    may_diverge: bool = False,
) -> list[Any]:
    """A trained model for each job, in order. Each is stored as soon as it is finished.

    `shortcut` says how to avoid a long training. With `may_diverge`, a job that does gives None.
    """
    distinct = {job.key: job for job in jobs}
    models: dict[str, Estimator[Any]] = {}
    for key, job in distinct.items():
        if not retrain and (model := store.find(job)):
            models[key] = model
    if models:
        say(f"Loaded {len(models)} of {len(distinct)} models from the store.")

    def keep(job: Job, files: ModelFiles) -> None:
        store.put(job, files)
        models[job.key] = job.method.from_files(files)

    # A command that was cut short left its finished jobs behind; --retrain honours those too.
    for key, job in distinct.items():
        if key not in models and (files := worker.finished(key)):
            keep(job, files)
            say(f"Kept {job.label} from the interrupted run.")

    todo = sorted((j for k, j in distinct.items() if k not in models), key=Job.cost_s, reverse=True)
    if todo:
        modules = {job.method.__module__ for job in todo}
        pool = dispatch.open_pool(len(todo), workers, scheduler, modules)
        _announce(todo, pool, shortcut)
        stored: list[str] = []
        try:
            _train_all(todo, pool, keep, may_diverge)
            stored = list(distinct)
        finally:
            pool.close(stored)
    worker.forget(list(distinct))
    return [models.get(job.key) for job in jobs]


def _announce(todo: Sequence[Job], pool: Pool, shortcut: str) -> None:
    names = list(dict.fromkeys(job.name for job in todo))
    listed = ", ".join(names[:4]) + (", ..." if len(names) > 4 else "")
    wall_s = 10 + max(sum(job.cost_s() for job in todo) / pool.cores, todo[0].cost_s())
    say(
        f"Training {len(todo)} model{'s' * (len(todo) > 1)} ({listed}) on {pool.place}: "
        f"roughly {duration(wall_s)}."
    )
    if wall_s > _LONG_S:
        say(f"To skip that, press Ctrl-C and {shortcut}. The same command resumes it later.")


def _train_all(
    todo: Sequence[Job], pool: Pool, keep: Callable[[Job, ModelFiles], None], may_diverge: bool
) -> None:
    failures: list[tuple[Job, BaseException]] = []
    with TrainingProgress(todo) as progress:
        work = {job: (partial(worker.train, job), job.label) for job in todo}
        for job, result in dispatch.results(pool, work, progress.refresh):
            try:
                if isinstance(result, BaseException):
                    raise result
                worker.keep_finished(job.key, result)
                keep(job, result)
                progress.finish(job)
            except Exception as error:  # One failed job must not discard the others.
                if may_diverge and isinstance(error, DivergedError):
                    progress.finish(job, "Diverged:")
                else:
                    failures.append((job, error))
    if len(todo) == 1 and failures and isinstance(failures[0][1], InputError | TrainingError):
        raise failures[0][1]
    if failures:
        causes = "\n".join(f"  {job.label}: {str(e) or repr(e)}" for job, e in failures)
        bad_input = all(isinstance(error, InputError | OSError) for _, error in failures)
        raise (InputError if bad_input else TrainingError)(
            f"{len(failures)} of {len(todo)} models failed. Finished ones are stored, and the "
            f"same command goes on from here.\n{causes}"
        )
