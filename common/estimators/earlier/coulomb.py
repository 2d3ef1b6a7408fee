"""Counting charge from a start that is read off the first voltage."""

from collections.abc import Sequence
from dataclasses import dataclass

from common.circuits.one_rc import Circuit, circuit_arrays, circuit_constants, circuits_from
from common.circuits.one_rc_fit import fit_circuit_for_each_temperature
from common.estimators.base import Estimator, SettingsT
from common.estimators.earlier.coulomb_stream import CountingStream
from common.estimators.portable import Portable, beside
from common.measurements import Array, Run
from common.networks.checkpoint import Checkpoint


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

    def portable(self) -> Portable:
        constants = circuit_constants(self.circuits)
        return self._portable(CountingStream, constants, "one_rc", beside(__file__, "coulomb"))
