"""Running a user's estimator on each fold and seed, each time in a new process."""

import contextlib
import copy
import hashlib
import pickle
import random
import sys
from collections.abc import Generator, Sequence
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
from reproductions.suite.benchmark import scoring
from reproductions.suite.benchmark.fairness import NOT_ISOLATED
from reproductions.suite.benchmark.fold import Fold
from reproductions.suite.benchmark.own_estimator import Own, cause

# Each fold's process imports this file, so it imports little.
if TYPE_CHECKING:
    from common.experiment.runner import Options

# Raise this when an outcome holds other things, so that none of an earlier release is taken up.
_OUTCOME_VERSION = 2


@dataclass(frozen=True, eq=False)
class Task:
    own: Own
    fold: Fold
    seed: int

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
        parts = _OUTCOME_VERSION, self.label, kind.__qualname__, maker.args, maker.keywords, sources
        digest = hashlib.sha256(repr(parts).encode() + file.read_bytes()).hexdigest()
        return cache_folder() / "folds" / digest[:24]


Outcome = tuple[scoring.Scored, dict[str, float]]
_Outcomes = Generator[tuple[Task, Outcome | BaseException], None, None]


def _run(task: Task) -> Outcome:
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
        scored = scoring.score_fold(task.own.name, model, fold, task.seed, keep=True)
        return scored, scoring.costs_of(model, fold)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise TrainingError(cause(error, task.own.kind.__module__)) from error


def _in_this_process(task: Task, why: BaseException, is_alone: bool) -> Outcome | Exception:
    try:
        scored, costs = _run(task)
    except Exception as error:
        return error
    fault = (
        f"{NOT_ISOLATED}: its class cannot be copied to a new process ({why}), so one fold may "
        "have kept the test runs of another. Put the class in a module of its own"
    )
    return scored if is_alone else replace(scored, leak=scored.leak or fault), costs


def _outcomes(tasks: Sequence[Task], options: "Options") -> _Outcomes:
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
            for task, outcome in dispatch.results(pool, work):
                if isinstance(outcome, isolation.NotSendableError):
                    unsent[task] = outcome
                else:
                    yield task, outcome
        finally:
            pool.close([])
    for task, why in unsent.items():
        yield task, _in_this_process(task, why, is_alone=len(unsent) == 1)


def run_tasks(
    tasks: Sequence[Task], options: "Options"
) -> tuple[dict[Task, Outcome], dict[Task, str]]:
    """The outcomes, and a line for each task that failed. One that breaks the interface, as by a
    NaN, raises at once."""
    done, failures = {}, {}
    for task in tasks:
        if (path := task.kept_at) and path.exists() and not options.retrain:
            with contextlib.suppress(Exception):  # A damaged one is computed again.
                done[task] = pickle.loads(path.read_bytes())
                say(f"Kept {task.label}, from the run that did not finish.")
    todo = [task for task in tasks if task not in done]
    outcomes = _outcomes(todo, options)
    with Progress("Training and scoring") as progress, contextlib.closing(outcomes):
        for count, (task, outcome) in enumerate(outcomes, start=1):
            if isinstance(outcome, InputError):
                raise outcome
            if isinstance(outcome, BaseException):
                failures[task] = f"{task.label}: {outcome}"
                say(f"Failed: {failures[task]}.")
            else:
                done[task] = outcome
                say(f"Scored {task.label} ({count} of {len(todo)}).")
                if task.kept_at:
                    write_bytes(task.kept_at, pickle.dumps(outcome))
            progress.show(count / len(todo))
    return {task: done[task] for task in tasks if task in done}, failures


def forget(tasks: Sequence[Task]) -> None:
    for path in filter(None, (task.kept_at for task in tasks)):
        path.unlink(missing_ok=True)
