"""The count in NumPy. stream.c is the same in C."""

import numpy as np

from common.circuits.tabulated import Cell
from common.measurements import Array, Measurements
from common.stream import Constants, Stream


class CoulombStream(Stream):
    def __init__(self, K: Constants, initial_soc: float | None) -> None:
        self._cell, self._soc = Cell.from_arrays(vars(K)), initial_soc

    def advance(
        self, interval_s: float, voltage_v: float, current_a: float, temperature_c: float
    ) -> float:
        if self._soc is None:
            self._soc = self._cell.first_guess(voltage_v, current_a, temperature_c)
        self._soc += float(self._cell.counted(interval_s, current_a, temperature_c))
        return self._soc

    def follow(self, log: Measurements) -> Array:
        first = self.advance(0.0, log.voltage_v[0], log.current_a[0], log.temperature_c[0])
        return first + np.cumsum(
            self._cell.counted(log.intervals_s(), log.current_a, log.temperature_c)
        )
