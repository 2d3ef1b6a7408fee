"""How far some work has come: a bar on a terminal, and now and then a line in a log."""

import time
from collections.abc import Iterable, Iterator, Sized
from typing import Self, TypeVar

import rich.progress

from common.support.console import console, duration, say

_Item = TypeVar("_Item")
# Work that ends sooner shows nothing.
_QUIET_S = 2.0


class Progress:
    """`doing` names the work, as in "Scoring". `done` is the share that earlier runs finished."""

    def __init__(self, doing: str, done: float = 0.0, log_interval_s: float = 10.0) -> None:
        self._doing, self._first_share, self._log_interval_s = doing, done, log_interval_s
        self._started = self._logged = time.monotonic()
        # When the work was first seen to advance, and to what share.
        self._under_way: tuple[float, float] | None = None
        self._bar: rich.progress.Progress | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    def show(self, share: float) -> None:
        now = time.monotonic()
        if not self._first_share < share < 1:
            return
        # Starting and compiling come first, and say nothing of the pace.
        since_s, since_share = self._under_way = self._under_way or (now, share)
        if now - self._started < _QUIET_S:
            return
        left = ""
        if now - since_s >= _QUIET_S and share > since_share:
            left = f"about {duration((now - since_s) * (1 - share) / (share - since_share))} left"
        if console.is_terminal:
            self._bar = self._bar or self._new_bar()
            self._bar.update(self._bar.task_ids[0], completed=share, left=left)
        elif now - self._logged > self._log_interval_s:
            self._logged = now
            say(f"{self._doing} is {share:.0%} done{', ' if left else ''}{left}.")

    def _new_bar(self) -> rich.progress.Progress:
        bar = rich.progress.Progress(
            rich.progress.TextColumn("{task.description}", markup=False),
            rich.progress.BarColumn(),
            rich.progress.TaskProgressColumn(),
            rich.progress.TextColumn("{task.fields[left]}"),
            console=console,
            transient=True,
        )
        bar.add_task(self._doing, total=1.0, left="")
        bar.start()
        return bar


def tracked(items: Iterable[_Item], doing: str, among: Sized | None = None) -> Iterator[_Item]:
    """The items, with progress shown. Items that are made lazily come one for each of `among`."""
    if among is None:
        items = among = list(items)
    with Progress(doing) as progress:
        for count, item in enumerate(items, start=1):
            yield item
            progress.show(count / len(among))
