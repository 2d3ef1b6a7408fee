"""A Dask cluster as a pool. Runs go out with each job and weights come back: no disk is shared."""

import re
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from typing import Any

from common.support.console import say
from common.support.errors import InputError, TrainingError
from common.sweeps import worker

_CONNECT_TIMEOUT_S = 10


def _version_reader(packages: Sequence[str]) -> Callable[[], dict[str, str]]:
    """A closure travels whole, so it also runs on a machine that lacks this package."""

    def versions() -> dict[str, str]:
        import hashlib
        from importlib import metadata, util
        from pathlib import Path

        # The version number stays the same from commit to commit, so compare the code itself.
        digest, specs = hashlib.sha256(), list(map(util.find_spec, packages))
        origins = [Path(spec.origin) for spec in specs if spec and spec.origin]
        for origin in origins:
            sources = origin.parent.rglob("*.py") if origin.stem == "__init__" else [origin]
            for source in sorted(sources, key=Path.as_posix):
                digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
        keras = next((found.version for found in metadata.distributions(name="keras")), "")
        code = f"with code {digest.hexdigest()[:8]}" if len(origins) == len(packages) else ""
        return {"soc-repro": code, "Keras": keras}

    return versions


class DaskPool:
    def __init__(self, address: str, modules: Iterable[str] = ()) -> None:
        """The workers must have the same code as we do, of soc-repro and of these modules."""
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
        self.place = address
        self._executor = self._client.get_executor(pure=False)
        modules = {__name__, *modules}
        self._versions = _version_reader(sorted({name.partition(".")[0] for name in modules}))
        self._ours = self._versions()
        self._workers: set[str] | None = None
        try:
            self._require_ours("The scheduler", self._client.run_on_scheduler(self._versions))
            self.watch()
        except BaseException:
            self._client.close()
            raise
        self.cores = max(1, len(self._workers or ()))

    def _require_ours(self, machine: str, theirs: dict[str, str]) -> None:
        for package, ours in self._ours.items():
            if theirs[package] != ours:
                found = f"{package} {theirs[package]}" if theirs[package] else f"no {package}"
                raise InputError(
                    f"{machine} has {found}, and this machine has {package} {ours}. Install the "
                    'same checkout there with `pip install ".[cluster]"`, and restart it.'
                )

    def submit(self, work: Callable[[], Any], label: str) -> Future[Any]:
        future: Future[Any] = self._executor.submit(work)
        return future

    def watch(self) -> None:
        try:
            workers = set(self._client.nthreads())
            if joined := sorted(workers - (self._workers or set())):
                answers = self._client.run(self._versions, workers=joined, on_error="ignore")
                for address, theirs in answers.items():
                    self._require_ours(f"The worker {address}", theirs)
        except OSError as error:
            raise TrainingError(
                f"The scheduler at {self.place} no longer answers. Finished models are stored."
            ) from error
        if not workers and self._workers != workers:
            state = "is left" if self._workers else "has joined"
            say(f"No worker {state} at {self.place}. Waiting for one; Ctrl-C loses no model.")
        self._workers = workers

    def may_be_anothers_fault(self, error: BaseException) -> bool:
        """Dask counts a worker's death against every job that was waiting on it."""
        import distributed

        return isinstance(error, distributed.KilledWorker)

    def close(self, stored_keys: list[str]) -> None:
        if stored_keys:
            self._client.run(worker.forget, stored_keys, on_error="ignore")
        self._client.close()
