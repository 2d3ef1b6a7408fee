"""Counting charge from a start that is read off the first voltage."""

from dataclasses import dataclass

from common.circuits.one_rc import Circuit, circuit_arrays, circuit_constants, circuits_from
from common.estimators.base import SettingsT
from common.estimators.portable import Portable, beside
from common.measurements import Array
from common.service.earlier.base import Earlier
from common.service.earlier.coulomb_stream import CountingStream


class CircuitEstimator(Earlier[SettingsT]):
    """An OCV curve and a one-RC circuit for each temperature."""

    circuits: list[Circuit]

    def _arrays(self) -> dict[str, Array]:
        return circuit_arrays(self.circuits)

    def _restore(self, arrays: dict[str, Array]) -> None:
        self.circuits = circuits_from(arrays)


@dataclass(frozen=True)
class NoSettings:
    pass


class Coulomb(CircuitEstimator[NoSettings]):
    method = "coulomb"
    today = "common.estimators.coulomb:Coulomb"
    settings_type = NoSettings

    def portable(self) -> Portable:
        constants = circuit_constants(self.circuits)
        return self._portable(CountingStream, constants, "one_rc", beside(__file__, "coulomb"))
