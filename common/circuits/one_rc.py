"""The one-RC equivalent circuit: V = OCV(SOC) + R0 I + U1, where positive current charges."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from common.measurements import Array
from common.stream import Constants, Shared

# Curves are extended in a straight line to here, so that a filter far outside 0 to 1 comes back.
SOC_LIMITS = (-4.0, 5.0)
_LEAST_END_SLOPE_V = 0.1


@dataclass(frozen=True, eq=False)
class OcvCurve:
    """Open-circuit voltage, linear between knots. Both arrays have shape (knots,)."""

    soc: Array
    voltage_v: Array

    @classmethod
    def through(cls, soc: Array, voltage_v: Array) -> "OcvCurve":
        low, high = np.maximum((np.diff(voltage_v) / np.diff(soc))[[0, -1]], _LEAST_END_SLOPE_V)
        below_v = voltage_v[0] + low * (SOC_LIMITS[0] - soc[0])
        above_v = voltage_v[-1] + high * (SOC_LIMITS[1] - soc[-1])
        return cls(np.r_[SOC_LIMITS[0], soc, SOC_LIMITS[1]], np.r_[below_v, voltage_v, above_v])

    @classmethod
    def tabulate(cls, function: Callable[[Array], Array], low: float, high: float) -> "OcvCurve":
        soc = np.linspace(low, high, 241)
        return cls.through(soc, function(soc))

    def with_steep_ends(self) -> "OcvCurve":
        """Extended at its mean slope or more. A fitted curve's last segment may be nearly flat,
        and a filter then runs far away on a voltage just beyond it."""
        soc, voltage_v = self.soc, self.voltage_v.copy()
        slope_v = (voltage_v[-2] - voltage_v[1]) / (soc[-2] - soc[1])
        voltage_v[0] = min(voltage_v[0], voltage_v[1] + slope_v * (soc[0] - soc[1]))
        voltage_v[-1] = max(voltage_v[-1], voltage_v[-2] + slope_v * (soc[-1] - soc[-2]))
        return OcvCurve(soc, voltage_v)

    def __call__(self, soc: Array) -> Array:
        return np.interp(soc, self.soc, self.voltage_v)

    def soc_at(self, voltage_v: float) -> float:
        """The inverse, held to 0 to 1."""
        soc = np.interp(voltage_v, np.maximum.accumulate(self.voltage_v), self.soc)
        return float(np.clip(soc, 0, 1))


@dataclass(frozen=True, eq=False)
class Circuit(Shared):
    ocv: OcvCurve
    r0_ohm: float
    r1_ohm: float
    c1_f: float
    temperature_c: float = 25.0

    @property
    def tau_s(self) -> float:
        return self.r1_ohm * self.c1_f

    def soc_from_voltage(self, voltage_v: float, current_a: float) -> float:
        """A first guess from one sample, taking the RC pair as relaxed."""
        return self.ocv.soc_at(voltage_v - self.r0_ohm * current_a)


def nearest(circuits: Sequence[Circuit], temperature_c: float) -> Circuit:
    return min(circuits, key=lambda circuit: abs(circuit.temperature_c - temperature_c))


def circuit_arrays(circuits: Sequence[Circuit]) -> dict[str, Array]:
    arrays = {
        "elements": np.array([[c.r0_ohm, c.r1_ohm, c.c1_f, c.temperature_c] for c in circuits])
    }
    for index, circuit in enumerate(circuits):
        arrays[f"ocv{index}"] = np.stack([circuit.ocv.soc, circuit.ocv.voltage_v])
    return arrays


def circuits_from(arrays: dict[str, Array]) -> list[Circuit]:
    return [
        Circuit(OcvCurve(*arrays[f"ocv{index}"]), *elements)
        for index, elements in enumerate(arrays["elements"].tolist())
    ]


def circuit_constants(circuits: Sequence[Circuit]) -> dict[str, Any]:
    """The OCV curves lie in rows of one length. They are fitted or tabulated alike."""
    elements = ("r0_ohm", "r1_ohm", "c1_f", "temperature_c", "tau_s")
    return {f"circuit_{n}": np.array([getattr(c, n) for c in circuits]) for n in elements} | {
        "circuits": len(circuits),
        "knots": len(circuits[0].ocv.soc),
        "ocv_soc": np.stack([c.ocv.soc for c in circuits]),
        "ocv_v": np.stack([c.ocv.voltage_v for c in circuits]),
    }


def circuits_of(K: Constants) -> list[Circuit]:
    """The inverse of `circuit_constants`."""
    elements = K.circuit_r0_ohm, K.circuit_r1_ohm, K.circuit_c1_f, K.circuit_temperature_c
    return list(map(Circuit, map(OcvCurve, K.ocv_soc, K.ocv_v), *elements))
