"""How a pack's voltage becomes that of one of its cells."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from common.measurements import Measurements

# No lithium-ion cell reads more, and no two in series read less.
MOST_CELL_V = 5.0


@dataclass(frozen=True)
class Pack:
    series: int = 1
    # The pack's voltage over its cells' mean. It differs from `series` if their sensors disagree.
    voltage_ratio: float = 1.0

    def __post_init__(self) -> None:
        if not (isinstance(self.series, int) and self.series >= 1 and 0 < self.voltage_ratio < 1e5):
            raise ValueError("a pack has a whole number of cells in series")

    def cell_v(self, voltage_v: Any) -> Any:
        """From either the pack's voltage or a cell's."""
        return np.where(voltage_v > MOST_CELL_V, voltage_v / self.voltage_ratio, voltage_v)

    def of_one_cell(self, log: Measurements) -> Measurements:
        return log if self.series == 1 else replace(log, voltage_v=self.cell_v(log.voltage_v))
