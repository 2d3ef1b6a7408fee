"""What the Python API takes for a log: a path, a table, a `Log`, or what our own loaders give."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from common.measurements import Measurements, Run
from common.service.logs.log import Log
from common.service.logs.options import ReadOptions
from common.service.logs.reader import read_log
from common.support.errors import InputError

Given: TypeAlias = pd.DataFrame | Log | Run | Measurements | str | PathLike[str]


def as_log(given: Given, number: int = 1, period_s: float | None = None) -> Log:
    if isinstance(given, Log):
        return given
    if isinstance(given, str | PathLike):
        return read_log(given, ReadOptions(period_s=period_s))
    if isinstance(given, pd.DataFrame):  # The reader knows its columns by their titles.
        with tempfile.TemporaryDirectory() as folder:
            file, name = Path(folder, "table.csv"), f"log {number}"
            given.to_csv(file, index=given.index.name is not None or given.index.dtype.kind in "mM")
            try:
                return replace(as_log(file, number, period_s), name=name)
            except InputError as error:
                raise InputError(str(error).replace(str(file), name)) from error
    if not isinstance(given, Run | Measurements):
        raise InputError(
            f"A log is a path, a DataFrame, a Log or a Run, not a {type(given).__name__}."
        )
    m = given.measurements if isinstance(given, Run) else given
    signals = (m.time_s, m.voltage_v, m.current_a, m.temperature_c)
    if isinstance(given, Measurements):
        return Log(f"log {number}", *signals)
    name = given.name or f"run {number}"
    return Log(name, *signals, soc=given.soc, cell=given.cell, data=given.data)


def as_logs(given: Sequence[Given], period_s: float | None = None) -> list[Log]:
    return [as_log(each, number, period_s) for number, each in enumerate(given, start=1)]


def capacity_of(given: Sequence[Given], capacity_ah: float | None) -> float | None:
    """The one that was named, or else that of the runs, if all are runs."""
    runs = [each for each in given if isinstance(each, Run)]
    if capacity_ah is not None or not runs or len(runs) < len(given):
        return capacity_ah
    if len(capacities := {run.capacity_ah for run in runs}) > 1:
        raise InputError(
            f"The runs count on {len(capacities)} capacities. Name one as capacity_ah."
        )
    return runs[0].capacity_ah
