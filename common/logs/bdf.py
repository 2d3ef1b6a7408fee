"""Writing the Battery Data Format."""

from typing import IO

import numpy as np

from common.logs.log import Log
from common.measurements import Array

SOC = "State of Charge / 1"
_ROWS_AT_ONCE = 50_000


def columns_of(log: Log) -> dict[str, Array]:
    columns = {
        "Test Time / s": log.time_s,
        "Voltage / V": log.voltage_v,
        "Current / A": log.current_a,
        "Ambient Temperature / degC": log.ambient_temperature_c,
        "Surface Temperature / degC": log.surface_temperature_c,
        SOC: log.soc,
    }
    return {title: values for title, values in columns.items() if values is not None}


def write_bdf(columns: dict[str, Array], file: IO[str]) -> None:
    """Twelve digits keep what a cycler measures, and hide the rounding of a change of unit."""
    file.write(",".join(columns) + "\n")
    line = ",".join(["%.12g"] * len(columns)) + "\n"
    for first in range(0, len(next(iter(columns.values()))), _ROWS_AT_ONCE):
        block = np.column_stack(
            [values[first : first + _ROWS_AT_ONCE] for values in columns.values()]
        )
        # One format call for each block is three times as fast as pandas's writer.
        file.write(((line * len(block)) % tuple(block.ravel().tolist())).replace("nan", ""))
