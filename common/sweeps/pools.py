"""Where jobs run: what any pool offers, and the pool of worker processes on this machine."""

import os
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Protocol

import joblib
from joblib.externals import loky

from common.support import devices
from common.support.console import say
from common.support.errors import TrainingError
from common.sweeps import worker

_ATTEMPTS = 3


def core_count() -> int:
    return int(joblib.cpu_count())


class Pool(Protocol):
    """Takes any number of jobs, runs them in order, and runs one again if its worker dies."""

    # Where the jobs run, in words, and on how many cores at once.
    place: str
    cores: int

    def submit(self, work: Callable[[], Any], label: str) -> Future[Any]: ...

    def watch(self) -> None:
        """Called each second, to say or raise what has happened to the workers."""

    def may_be_anothers_fault(self, error: BaseException) -> bool:
        """Whether the job that ended so should run once more, alone."""

    def close(self, stored_keys: list[str]) -> None:
        """Stop, and drop the checkpoints of the models that are safely stored."""


class LocalPool:
    """One process for each running job, so that a worker's death touches no other job."""

    def __init__(self, workers: int) -> None:
        self.place = f"{devices.in_words()}, with {workers} worker{'s' if workers > 1 else ''}"
        self.cores = min(workers, core_count())
        self._threads = ThreadPoolExecutor(workers)
        self._idle: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._processes: list[Any] = []
        self._lock, self._closed = threading.Lock(), False

    def submit(self, work: Callable[[], Any], label: str) -> Future[Any]:
        return self._threads.submit(self._run, work, label)

    def _run(self, work: Callable[[], Any], label: str) -> Any:
        for attempt in range(_ATTEMPTS):
            try:
                return self._attempt(work, label, again=attempt > 0)
            except loky.BrokenProcessPool:
                continue
        raise TrainingError(f"Its worker died {_ATTEMPTS} times. Is there enough memory?")

    def _attempt(self, work: Callable[[], Any], label: str, again: bool) -> Any:
        with self._lock:
            if self._closed:
                raise TrainingError("The command has ended.")
            if again:
                say(f"The worker of {label} was lost; the job runs again.")
            process = self._new_process() if self._idle.empty() else self._idle.get()
            future = process.submit(work)
        if not isinstance(future.exception(), loky.BrokenProcessPool):
            self._idle.put(process)
        return future.result()

    def _new_process(self) -> Any:
        process = loky.ProcessPoolExecutor(
            1, initializer=worker.follow_parent, initargs=(os.getpid(),)
        )
        self._processes.append(process)
        return process

    def watch(self) -> None:
        pass  # A lost worker shows in its job's future.

    def may_be_anothers_fault(self, error: BaseException) -> bool:
        return False

    def close(self, stored_keys: list[str]) -> None:
        with self._lock:
            self._closed = True
        for process in self._processes:
            process.shutdown(kill_workers=True)
        self._threads.shutdown(cancel_futures=True)
