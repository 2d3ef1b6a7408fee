"""Counting charge from a start that is read off the first voltage."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from common.estimators.base import Estimator, SettingsT
from common.estimators.portable import Portable, cell_constants
from common.circuits.tabulated import Cell
from common.circuits.tabulated_fit import fit_cell
from common.measurements import Array, Measurements, Run
from common.networks.checkpoint import Checkpoint
from common.stream import Stream


class CellEstimator(Estimator[SettingsT]):
    """Learns a `Cell`."""

    recipe_version = 2
    takes_several_capacities = True
    cell: Cell

    def _fit(self, runs: Sequence[Run], aside: Sequence[Run], checkpoint: Checkpoint) -> None:
        self.cell, _ = fit_cell(runs, self.domain.capacity_ah)

    def _arrays(self) -> dict[str, Array]:
        return self.cell.arrays()

    def _restore(self, arrays: dict[str, Array]) -> None:
        self.cell = Cell.from_arrays(arrays)


@dataclass(frozen=True)
class NoSettings:
    pass


class Coulomb(CellEstimator[NoSettings]):
    method = "coulomb"
    settings_type = NoSettings
    earlier: ClassVar = {1: "common.estimators.earlier.coulomb:Coulomb"}

    def _estimate(self, measurements: Measurements, initial_soc: float | None) -> Array:
        m = measurements
        if initial_soc is None:
            initial_soc = self.cell.first_guess(m.voltage_v[0], m.current_a[0], m.temperature_c[0])
        counted = self.cell.counted(m.intervals_s(), m.current_a, m.temperature_c)
        return initial_soc + np.cumsum(counted)

    def _stream(self, initial_soc: float | None) -> Stream:
        return _Stream(self.cell, initial_soc)

    def portable(self) -> Portable:
        constants = cell_constants(self.cell, "time_constants_s", "residuals_v", "fade_sigma")
        return Portable(["cell", "coulomb"], constants)


class _Stream(Stream):
    def __init__(self, cell: Cell, soc: float | None) -> None:
        self._cell, self._soc = cell, soc

    def advance(
        self, interval_s: float, voltage_v: float, current_a: float, temperature_c: float
    ) -> float:
        if self._soc is None:
            self._soc = self._cell.first_guess(voltage_v, current_a, temperature_c)
        self._soc += float(self._cell.counted(*np.array([interval_s, current_a, temperature_c])))
        return self._soc
