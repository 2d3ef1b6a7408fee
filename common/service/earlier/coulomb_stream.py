"""The count in NumPy. coulomb.c is the same in C."""

from common.circuits.one_rc import circuits_of, nearest
from common.measurements import SECONDS_PER_HOUR
from common.stream import Constants, Stream


class CountingStream(Stream):
    def __init__(self, K: Constants, initial_soc: float | None) -> None:
        self._K, self._soc = K, initial_soc

    def advance(
        self, interval_s: float, voltage_v: float, current_a: float, temperature_c: float
    ) -> float:
        if self._soc is None:
            circuit = nearest(circuits_of(self._K), temperature_c)
            self._soc = circuit.soc_from_voltage(voltage_v, current_a)
        self._soc += float(current_a * interval_s / (SECONDS_PER_HOUR * self._K.capacity_ah))
        return self._soc
