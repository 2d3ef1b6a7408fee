"""Counting charge from a start that is read off the first voltage."""

from collections.abc import Sequence
from dataclasses import dataclass

from common.estimators.base import Estimator, SettingsT
from common.estimators.portable import Portable, circuit_constants
from common.circuits.one_rc import Circuit, circuit_arrays, circuits_from, nearest
from common.circuits.one_rc_fit import fit_circuit_for_each_temperature
from common.measurements import SECONDS_PER_HOUR, Array, Measurements, Run
from common.networks.checkpoint import Checkpoint
from common.stream import Stream


class CircuitEstimator(Estimator[SettingsT]):
    """Learns an OCV curve and a one-RC circuit for each temperature."""

    circuits: list[Circuit]

    def _fit(self, runs: Sequence[Run], aside: Sequence[Run], checkpoint: Checkpoint) -> None:
        self.circuits = fit_circuit_for_each_temperature(runs)

    def _arrays(self) -> dict[str, Array]:
        return circuit_arrays(self.circuits)

    def _restore(self, arrays: dict[str, Array]) -> None:
        self.circuits = circuits_from(arrays)


@dataclass(frozen=True)
class NoSettings:
    pass


class Coulomb(CircuitEstimator[NoSettings]):
    method = "coulomb"
    settings_type = NoSettings

    def _start(self, voltage_v: float, current_a: float, temperature_c: float) -> float:
        return nearest(self.circuits, temperature_c).soc_from_voltage(voltage_v, current_a)

    def _estimate(self, measurements: Measurements, initial_soc: float | None) -> Array:
        m = measurements
        if initial_soc is None:
            initial_soc = self._start(m.voltage_v[0], m.current_a[0], m.temperature_c[0])
        return initial_soc + m.charge_ah() / self.domain.capacity_ah

    def _stream(self, initial_soc: float | None) -> Stream:
        return _Stream(self, initial_soc)

    def portable(self) -> Portable:
        return Portable(["circuit", "coulomb_1"], circuit_constants(self.circuits))


class _Stream(Stream):
    def __init__(self, model: Coulomb, soc: float | None) -> None:
        self._model, self._soc = model, soc
        self._capacity_as = model.domain.capacity_ah * SECONDS_PER_HOUR

    def advance(
        self, interval_s: float, voltage_v: float, current_a: float, temperature_c: float
    ) -> float:
        if self._soc is None:
            self._soc = self._model._start(voltage_v, current_a, temperature_c)
        self._soc += current_a * interval_s / self._capacity_as
        return self._soc
