"""A log as its columns claim it to be, before they are held against each other."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from common.measurements import Array
from common.service.logs.header import Column, Header
from common.service.logs.options import ReadOptions
from common.service.logs.robust import usual

# Where a column's unit came from. "form" is a date or a duration, which needs none.
UnitSource = Literal["option", "header", "form", "clock", "assumed"]
# "local" clocks follow daylight saving. A "daily" one has no date either.
TimeKind = Literal["elapsed", "steps", "local", "daily", "universal"]


@dataclass(frozen=True)
class Origin:
    title: str
    source: UnitSource
    # What its values were multiplied by.
    factor: float = 1.0


@dataclass(eq=False)
class Draft:
    """`frame` is indexed by (sheet, row). Beside time, voltage and current it may hold soc, state,
    step, cycle, record, clock (for some rows), and a column for each of `probes` and `counters`.
    Names that begin with "cell", "battery" and "kept" are cell voltages, IDs, and BDF's own."""

    frame: pd.DataFrame
    header: Header
    options: ReadOptions
    origins: dict[str, Origin]
    time_kind: TimeKind
    probes: dict[str, Column]
    counters: dict[str, Column]
    notes: list[str]
    # For time, voltage and current: what the first cell that is no number holds.
    faults: dict[str, str]
    # How many bad rows have been left out.
    skipped: int = 0
    # Whether the time holds pauses that were taken from a clock, and so are in seconds.
    is_dated: bool = False

    def __getitem__(self, name: str) -> Array:
        return np.asarray(self.frame[name].to_numpy())

    @property
    def steps_s(self) -> Array:
        """The interval before each row."""
        return np.ediff1d(self["time"], to_begin=0)

    @property
    def after_pause(self) -> Array:
        return np.asarray((steps_s := self.steps_s) > max(60, 10 * usual(steps_s)))

    def place(self, position: int) -> str:
        """A row, as a person finds it in the file."""
        sheet, row = self.frame.index[position]
        several = len(self.frame.index.levels[0]) > 1
        return f"sheet {sheet!r}, " * several + f"row {row}"
