"""How far a batch of jobs has come, and how long the rest will take."""

import time
from collections.abc import Sequence
from typing import Self

from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

from common.console import console, duration, say
from common.networks.checkpoint import share_done
from common.sweeps.job import Job
from common.sweeps.worker import work_folder

_LOG_INTERVAL_S = 60


class TrainingProgress:
    """A bar on a terminal, and a line each minute in a log."""

    def __init__(self, jobs: Sequence[Job]) -> None:
        self._costs_s = {job.key: job.cost_s() for job in jobs}
        self._shares = dict.fromkeys(self._costs_s, 0.0)
        self._finished: set[str] = set()
        self._first_share = self._share()
        self._started = self._logged = time.monotonic()
        columns = BarColumn(), TaskProgressColumn(), TextColumn("{task.description}")
        self._bar = Progress(
            *columns, console=console, transient=True, disable=not console.is_terminal
        )
        self._task = self._bar.add_task("starting", total=1.0)

    def __enter__(self) -> Self:
        if console.is_terminal:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if console.is_terminal:
            self._bar.stop()

    def _share(self) -> float:
        for key, last in self._shares.items():
            self._shares[key] = 1 if key in self._finished else share_done(work_folder(key)) or last
        done_s = sum(self._costs_s[key] * share for key, share in self._shares.items())
        return done_s / sum(self._costs_s.values())

    def finish(self, job: Job) -> None:
        self._finished.add(job.key)
        say(f"Trained {job.label} ({len(self._finished)} of {len(self._shares)}).")

    def refresh(self) -> None:
        share, now = self._share(), time.monotonic()
        if share <= self._first_share:
            return
        left = duration((now - self._started) * (1 - share) / (share - self._first_share))
        self._bar.update(self._task, completed=share, description=f"about {left} left")
        if not console.is_terminal and now - self._logged > _LOG_INTERVAL_S:
            self._logged = now
            say(f"Training is {share:.0%} done, about {left} left.")
