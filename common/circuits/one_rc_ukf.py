"""SOC from a UKF on the one-RC circuit. The state is (SOC, voltage across the RC pair)."""

import math
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from common.circuits.one_rc import SOC_LIMITS, Circuit, circuit_constants, circuits_of, nearest
from common.measurements import SECONDS_PER_HOUR, Array
from common.stream import ChunkedStream, Constants, Shared


class UkfNoise(NamedTuple):
    """The diagonals of P0 and Q, and the voltage's variance in V²."""

    P0: tuple[float, float]
    Q: tuple[float, float]
    R: float


@dataclass(eq=False)
class CircuitUkf(Shared):
    """`circuits` rise in temperature. Resistances and the time constant are interpolated between
    them, and the OCV curve is the nearest one's."""

    circuits: Sequence[Circuit]
    capacity_ah: float
    noise: UkfNoise

    def __post_init__(self) -> None:
        self._temperatures_c = np.array([c.temperature_c for c in self.circuits])
        self._elements = np.array([[c.r0_ohm, c.r1_ohm, c.tau_s] for c in self.circuits]).T
        self._borders_c = (self._temperatures_c[1:] + self._temperatures_c[:-1]) / 2
        # The curves lie side by side on one axis, so one lookup serves a batch at any temperature.
        self._shifts = (np.ptp(SOC_LIMITS) + 1) * np.arange(len(self.circuits))
        shifted = [c.ocv.soc + shift for c, shift in zip(self.circuits, self._shifts, strict=True)]
        self.ocv_soc = np.concatenate(shifted)
        self.ocv_v = np.concatenate([c.ocv.voltage_v for c in self.circuits])
        slopes = np.r_[0, np.diff(self.ocv_v) / np.diff(self.ocv_soc), 0]
        levels = np.r_[self.ocv_v[0], self.ocv_v] - slopes * np.r_[0, self.ocv_soc]
        # The knots, and each segment's line, as plain floats.
        self.lines = self.ocv_soc.tolist(), levels.tolist(), slopes.tolist()

    def inputs(self, samples: Array) -> Array:
        """From rows of (interval, V, I, previous I, T): the share of the RC voltage that survives,
        the counted SOC, the RC voltage gained, V less R0's drop, and the OCV curve's shift."""
        interval_s, voltage_v, current_a, previous_a, temperature_c = samples
        r0, r1, tau_s = (np.interp(temperature_c, self._temperatures_c, e) for e in self._elements)
        survives = np.exp(-interval_s / tau_s)
        counted = previous_a * interval_s / (SECONDS_PER_HOUR * self.capacity_ah)
        shift = self._shifts[self._borders_c.searchsorted(temperature_c)]
        gained_v = previous_a * r1 * (1 - survives)
        return np.array([survives, counted, gained_v, voltage_v - r0 * current_a, shift])

    def start(self, given: float | None, voltage_v: float, current_a: float, t_c: float) -> float:
        if given is not None:
            return given
        return nearest(self.circuits, t_c).soc_from_voltage(voltage_v, current_a)

    def constants(self) -> dict[str, Any]:
        noise = {f"ukf_{n.lower()}": np.array(v, float) for n, v in self.noise._asdict().items()}
        return circuit_constants(self.circuits) | noise | {"capacity_ah": float(self.capacity_ah)}

    def description(self) -> dict[str, Any]:
        circuits = [
            {name: getattr(c, name) for name in ("temperature_c", "r0_ohm", "r1_ohm", "c1_f")}
            | {"ocv_soc": c.ocv.soc.tolist(), "ocv_v": c.ocv.voltage_v.tolist()}
            for c in self.circuits
        ]
        spread = {"alpha": 1.0, "beta": 2.0, "kappa": 0.0}
        return {"kind": "circuit-ukf", "circuits": circuits} | self.noise._asdict() | spread


class UkfStream(ChunkedStream):
    """In plain floats, since NumPy's overhead on 2 by 2 matrices is ten times the arithmetic.

    The state equation is linear, so the prediction needs no sigma points. Two of the five differ
    from the mean only in the RC voltage, so the update needs the OCV curve at three points.
    """

    def __init__(self, K: Constants, initial_soc: float | None) -> None:
        noise = UkfNoise(*(np.asarray(values).tolist() for values in (K.ukf_p0, K.ukf_q, K.ukf_r)))
        self._model = CircuitUkf(circuits_of(K), K.capacity_ah, noise)
        self._soc, self._previous_a = initial_soc, 0.0
        # The RC voltage, and the upper triangle of P.
        self._rest = 0.0, noise.P0[0], 0.0, noise.P0[1]

    def run(
        self, interval_s: Array, voltage_v: Array, current_a: Array, temperature_c: Array
    ) -> Array:
        model, previous_a = self._model, np.concatenate([[self._previous_a], current_a[:-1]])
        soc = float(model.start(self._soc, voltage_v[0], current_a[0], temperature_c[0]))
        (knots, level, slope), (_, (q0, q1), r) = model.lines, model.noise
        (rc_v, p00, p01, p11), trace = self._rest, []
        inputs = model.inputs(
            np.array([interval_s, voltage_v, current_a, previous_a, temperature_c])
        )
        for survives, counted, gained_v, z, shift in inputs.T.tolist():
            soc += counted
            rc_v = survives * rc_v + gained_v
            p00 += q0
            p01 *= survives
            p11 = survives * survives * p11 + q1
            spread, centre = math.sqrt(2.0 * p00), soc + shift
            k = bisect(knots, centre)
            ocv_v = level[k] + slope[k] * centre
            k = bisect(knots, centre + spread)
            above_v = level[k] + slope[k] * (centre + spread) - ocv_v
            k = bisect(knots, centre - spread)
            below_v = level[k] + slope[k] * (centre - spread) - ocv_v
            bend_v, gain = (above_v + below_v) * 0.25, (above_v - below_v) / (2.0 * spread)
            a0, a1 = gain * p00 + p01, gain * p01 + p11
            s = gain * a0 + a1 + 3.0 * bend_v * bend_v + r
            k0, k1, y = a0 / s, a1 / s, z - ocv_v - bend_v - rc_v
            soc += k0 * y
            rc_v += k1 * y
            p00 -= k0 * a0
            p01 -= k0 * a1
            p11 -= k1 * a1
            trace.append(soc)
        self._soc, self._rest, self._previous_a = soc, (rc_v, p00, p01, p11), current_a[-1]
        return np.array(trace)
