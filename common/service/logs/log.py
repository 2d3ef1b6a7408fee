"""A cycler file's content in our units."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from common.measurements import Array, DataKind, Measurements
from common.support.errors import InputError


@dataclass(frozen=True, eq=False)
class Log:
    """Every data row. The optional columns are NaN where a cell was empty."""

    name: str
    time_s: Array
    voltage_v: Array
    current_a: Array
    surface_temperature_c: Array | None = None
    ambient_temperature_c: Array | None = None
    soc: Array | None = None
    # What was assumed, skipped or corrected in reading it.
    notes: list[str] = field(default_factory=list)
    # "T1" to "T5" if the cell's probe has that BDF name, which leaves its place open.
    probe_channel: str = ""
    # In a pack's log, each cell's voltage, by the number that the log gives it.
    cell_voltages_v: dict[int, Array] = field(default_factory=dict)
    # BDF's own columns that no estimator uses, by their titles.
    kept: dict[str, Array] = field(default_factory=dict)
    # By the row after a pause in the log: the Ah that went in meanwhile, by the cycler's counter.
    unlogged_ah: dict[int, float] = field(default_factory=dict)
    # For one of our own loaders' runs.
    cell: str = ""
    data: DataKind = "measured"
    # The title of a column that may be an SOC, but was not read as one.
    likely_soc: str = ""

    def __len__(self) -> int:
        return len(self.time_s)

    @property
    def temperature_c(self) -> Array | None:
        """The cell's own temperature, else the ambient one."""
        surface_c = self.surface_temperature_c
        return self.ambient_temperature_c if surface_c is None else surface_c

    def measurements(self, default_temperature_c: float | None = None) -> Measurements:
        """An empty temperature cell takes the reading before it."""
        if self.temperature_c is not None:
            temperature_c = pd.Series(self.temperature_c).ffill().bfill().to_numpy()
        elif default_temperature_c is not None:
            temperature_c = np.full(len(self), default_temperature_c)
        else:
            raise InputError(
                f"{self.name}: it has no temperature. Give one with --temperature-c, or name its "
                "column with --temperature-column."
            )
        return Measurements(self.time_s, self.voltage_v, self.current_a, temperature_c)
