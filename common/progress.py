"""How far some work has come: a bar on a terminal, and now and then a line in a log."""

import time
from collections.abc import Iterable, Iterator, Sized
from typing import Self, TypeVar

import rich.progress

from common.console import console, duration, say

_Item = TypeVar("_Item")
# Work that ends sooner shows nothing.
_QUIET_S = 2.0


class Progress:
    """`doing` names the work, as in "Scoring". `done` is the share that earlier runs finished."""

    def __init__(self, doing: str, done: float = 0.0, log_interval_s: float = 10.0) -> None:
        self._doing, self._first_share, self._log_interval_s = doing, done, log_interval_s
        self._started = self._logged = time.monotonic()
        self._bar: rich.progress.Progress | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    def show(self, share: float) -> None:
        now = time.monotonic()
        if not self._first_share < share < 1 or now - self._started < _QUIET_S:
            return
        left = duration((now - self._started) * (1 - share) / (share - self._first_share))
        if console.is_terminal:
            self._bar = self._bar or self._new_bar()
            self._bar.update(self._bar.task_ids[0], completed=share, left=f"about {left} left")
        elif now - self._logged > self._log_interval_s:
            self._logged = now
            say(f"{self._doing} is {share:.0%} done, about {left} left.")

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
