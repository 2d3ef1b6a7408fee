"""Handing work to a pool, and taking each result as it comes."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, wait
from typing import Any, TypeVar

from common.support import devices
from common.sweeps.cluster import DaskPool
from common.sweeps.pools import LocalPool, Pool, core_count

_Name = TypeVar("_Name", bound=Hashable)


def open_pool(
    jobs: int, workers: int | None, scheduler: str | None, modules: Iterable[str]
) -> Pool:
    """By default a worker for each core. With a GPU it is one, as they would all share it."""
    if scheduler:
        return DaskPool(scheduler, modules)
    return LocalPool(min(workers or (1 if devices.gpu_in_use() else core_count()), jobs))


def results(
    pool: Pool,
    work: Mapping[_Name, tuple[Callable[[], Any], str]],
    each_second: Callable[[], None] = lambda: None,
) -> Iterator[tuple[_Name, Any]]:
    """Each name with its result, or with the error that it raised. `work` has a label for each."""
    batches = [list(work)]
    for batch in batches:
        pending = {pool.submit(*work[name]): name for name in batch}
        while pending:
            for future in wait(pending, timeout=1, return_when=FIRST_COMPLETED).done:
                name, error = pending.pop(future), future.exception()
                if error and len(batch) > 1 and pool.may_be_anothers_fault(error):
                    batches.append([name])
                else:
                    yield name, error or future.result()
            pool.watch()
            each_second()
