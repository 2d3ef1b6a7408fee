"""Where jobs run: worker processes on this machine, or a Dask cluster."""

import os
import re
from concurrent.futures import Future
from typing import Any, Protocol

from joblib.externals import loky

from common.errors import InputError
from common.estimators.model_files import ModelFiles
from common.sweeps import worker
from common.sweeps.job import Job

_CONNECT_TIMEOUT_S = 10


class Pool(Protocol):
    workers: int

    def submit(self, job: Job) -> Future[ModelFiles]: ...

    def collect(self, job: Job, future: Future[ModelFiles]) -> ModelFiles:
        """The finished model. This machine remembers it, so that a resumed command skips it."""

    def lost_worker(self, error: BaseException) -> bool:
        """Whether a job ended with `error` because its worker died."""

    def close(self, stored_keys: list[str]) -> None: ...


class LocalPool:
    """One process for each running job, so that a worker's death touches no other job."""

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._slots: list[tuple[Any, Future[ModelFiles]]] = []

    def submit(self, job: Job) -> Future[ModelFiles]:
        executor = self._idle_executor() or loky.ProcessPoolExecutor(
            1, initializer=worker.follow_parent, initargs=(os.getpid(),)
        )
        try:
            future: Future[ModelFiles] = executor.submit(worker.train, job)
        except loky.BrokenProcessPool:
            executor.shutdown(kill_workers=True)
            return self.submit(job)
        self._slots.append((executor, future))
        return future

    def _idle_executor(self) -> Any:
        for index, (_, future) in enumerate(self._slots):
            if future.done():
                return self._slots.pop(index)[0]
        return None

    def collect(self, job: Job, future: Future[ModelFiles]) -> ModelFiles:
        return future.result()

    def lost_worker(self, error: BaseException) -> bool:
        return isinstance(error, loky.BrokenProcessPool)

    def close(self, stored_keys: list[str]) -> None:
        for executor, _ in self._slots:
            executor.shutdown(kill_workers=True)


class DaskPool:
    """Runs go out with each job and weights come back, so workers need no shared disk."""

    # The scheduler queues what its workers cannot take yet, and more workers may join.
    workers = 10_000

    def __init__(self, address: str) -> None:
        if not re.fullmatch(r"((tcp|tls)://)?[^/\s]+:\d+", address):
            raise InputError(f"--scheduler takes tcp://host:port, not {address!r}.")
        try:
            import distributed
        except ImportError as error:
            raise InputError('--scheduler needs Dask: pip install ".[cluster]"') from error
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False
            )
        except OSError as error:
            raise InputError(f"No Dask scheduler answers at {address}.") from error
        self._executor = self._client.get_executor(pure=False)
        self.connected = len(self._client.nthreads())

    def submit(self, job: Job) -> Future[ModelFiles]:
        future: Future[ModelFiles] = self._executor.submit(worker.train, job)
        return future

    def collect(self, job: Job, future: Future[ModelFiles]) -> ModelFiles:
        worker.keep_finished(job.key, files := future.result())
        return files

    def lost_worker(self, error: BaseException) -> bool:
        return False  # The scheduler itself runs a lost worker's job again, three times over.

    def close(self, stored_keys: list[str]) -> None:
        if stored_keys:
            self._client.run(worker.forget, stored_keys, on_error="ignore")
        self._client.close()
