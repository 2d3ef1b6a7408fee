"""Running a user's estimator on each fold and seed, each time in a new process."""

import contextlib
import copy
import hashlib
import pickle
import random
import sys
from collections.abc import Generator, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from common.support.console import say
from common.support.errors import InputError, TrainingError
from common.support.files import cache_folder, write_bytes
from common.support.progress import Progress
from common.sweeps import dispatch, isolation
from reproductions.suite.benchmark.fairness import NOT_ISOLATED
from reproductions.suite.benchmark.fold import Fold
from reproductions.suite.benchmark.own_estimator import Own, cause
from reproductions.suite.benchmark.scoring import Key, Scored, costs_of, score_fold

# Each fold's process imports this file, so it imports little.
if TYPE_CHECKING:
    from common.experiment.options import Options

# Raise this when `Scored` holds other things, so that none of an earlier release is taken up.
_KEPT_VERSION = 3


@dataclass(frozen=True, eq=False)
class Task:
    own: Own
    fold: Fold
    seed: int

    @property
    def key(self) -> Key:
        return self.fold.dataset, self.own.name

    @property
    def label(self) -> str:
        fold = self.fold
        return f"{self.own.name} on {fold.dataset}, holding out {fold.name}, seed {self.seed}"

    @property
    def kept_at(self) -> Path | None:
        """Where its result waits until the whole run has ended well. It goes by the content of
        the class's file, and a class from a notebook has none."""
        kind, maker = self.own.kind, self.own.maker
        file = Path(getattr(sys.modules.get(kind.__module__), "__file__", None) or "")
        if not file.is_file() or "<locals>" in kind.__qualname__:
            return None
        sources = [run.source for run in (*self.fold.train, *self.fold.test)]
        parts = _KEPT_VERSION, self.label, kind.__qualname__, maker.args, maker.keywords, sources
        digest = hashlib.sha256(repr(parts).encode() + file.read_bytes()).hexdigest()
        return cache_folder() / "folds" / digest[:24]


def tasks_for(own: Sequence[Own], folds: Sequence[Fold], seeds: int) -> list[Task]:
    tasks = []
    for each in own:
        possible = [fold for fold in folds if each.fine_tunes or not fold.fine_tunes]
        if len(possible) < len(folds):
            say(f"Note: {each.name} is not fine-tuned, as its fit() takes no warm_start.")
        tasks += [Task(each, fold, seed) for seed in range(seeds) for fold in possible]
    return tasks


def _run(task: Task) -> Scored:
    fold = task.fold
    try:
        random.seed(task.seed)
        np.random.seed(task.seed)
        if "keras" in sys.modules:
            sys.modules["keras"].utils.set_random_seed(task.seed)
        if "torch" in sys.modules:
            sys.modules["torch"].manual_seed(task.seed)
        model = task.own.made(task.seed)
        model.fit(copy.deepcopy((fold.first or fold).train))
        if fold.fine_tunes:
            model.fit(copy.deepcopy(fold.train), warm_start=True)
        scored = score_fold(task.own.name, model, fold, task.seed, keep=True)
        return replace(scored, costs=costs_of(model, fold))
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise TrainingError(cause(error, task.own.kind.__module__)) from error


def _in_this_process(task: Task, why: BaseException, is_alone: bool) -> Scored | Exception:
    try:
        scored = _run(task)
    except Exception as error:
        return error
    fault = (
        f"{NOT_ISOLATED}: its class cannot be copied to a new process ({why}), so one fold may "
        "have kept the test runs of another. Put the class in a module of its own"
    )
    return scored if is_alone else replace(scored, leak=scored.leak or fault)


def _results(
    tasks: Sequence[Task], options: "Options"
) -> Generator[tuple[Task, Scored | BaseException], None, None]:
    """One fold at a time, unless the user asks for more: it may need all of the machine."""
    work, unsent = {}, dict[Task, BaseException]()
    for task in tasks:
        try:
            module = task.own.kind.__module__
            function = isolation.packed(partial(_run, task), module)
            work[task] = partial(isolation.run, function, module), task.label
        except isolation.NotSendableError as error:
            unsent[task] = error
    if work:
        workers = options.jobs or (None if options.seeds else 1)
        pool = dispatch.open_pool(len(work), workers, options.scheduler, [__name__])
        try:
            for task, result in dispatch.results(pool, work):
                if isinstance(result, isolation.NotSendableError):
                    unsent[task] = result
                else:
                    yield task, result
        finally:
            pool.close([])
    for task, why in unsent.items():
        yield task, _in_this_process(task, why, is_alone=len(unsent) == 1)


def run_tasks(
    tasks: Sequence[Task], options: "Options"
) -> tuple[dict[Task, Scored], dict[Task, str]]:
    """The scores, and a line for each task that failed. One that breaks the interface, as by a
    NaN, raises at once."""
    done, failures = {}, {}
    for task in tasks:
        if (path := task.kept_at) and path.exists() and not options.retrain:
            with contextlib.suppress(Exception):  # A damaged one is computed again.
                done[task] = pickle.loads(path.read_bytes())
                say(f"Kept {task.label}, from the run that did not finish.")
    todo = [task for task in tasks if task not in done]
    results = _results(todo, options)
    with Progress("Training and scoring") as progress, contextlib.closing(results):
        for count, (task, result) in enumerate(results, start=1):
            if isinstance(result, InputError):
                raise result
            if isinstance(result, BaseException):
                failures[task] = f"{task.label}: {result}"
                say(f"Failed: {failures[task]}.")
            else:
                done[task] = result
                say(f"Scored {task.label} ({count} of {len(todo)}).")
                if task.kept_at:
                    write_bytes(task.kept_at, pickle.dumps(result))
            progress.show(count / len(todo))
    if failures and not done:
        first = next(iter(failures.values()))
        raise TrainingError(f"No fold of your estimator finished. The first was {first}.")
    return {task: done[task] for task in tasks if task in done}, failures


def whole_seeds(done: Mapping[Task, Scored], failed: Iterable[Task]) -> dict[Key, list[Scored]]:
    """A seed enters a data set's table only with all of its folds."""
    lost, found = {(task.key, task.seed) for task in failed}, dict[Key, list[Scored]]()
    for task, scored in done.items():
        if (task.key, task.seed) not in lost:
            found.setdefault(task.key, []).append(scored)
    return found


def forget(tasks: Sequence[Task]) -> None:
    for path in filter(None, (task.kept_at for task in tasks)):
        path.unlink(missing_ok=True)
