"""Fitting the circuit that gives the first SOC and the capacity at each temperature."""

from collections.abc import Sequence
from dataclasses import dataclass

from common.circuits.tabulated import Cell
from common.circuits.tabulated_fit import fit_cell
from common.estimators.base import Estimator, SettingsT
from common.estimators.coulomb.stream import CoulombStream
from common.estimators.portable import Portable, beside
from common.measurements import Array, Run
from common.networks.checkpoint import Checkpoint


class CellEstimator(Estimator[SettingsT]):
    """Learns a `Cell`."""

    recipe_version = 2
    takes_several_capacities = needs_cell_voltage = True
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

    def portable(self) -> Portable:
        return self._portable(CoulombStream, self.cell.constants(), "tabulated", beside(__file__))
