"""SOC from a UKF on the one-RC circuit. The state is (SOC, voltage across the RC pair)."""

import math
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from common.circuits.one_rc import SOC_LIMITS, Circuit, nearest
from common.filters.unscented import UnscentedKalmanFilter
from common.measurements import SECONDS_PER_HOUR, Array, Measurements
from common.stream import Stream

_CHUNK = 4096


class UkfNoise(NamedTuple):
    """The diagonals of P0 and Q, and the voltage's variance in V²."""

    P0: tuple[float, float]
    Q: tuple[float, float]
    R: float


class _CircuitFilter(UnscentedKalmanFilter):
    """The circuit's state equation is x' = decay * x + drive, each with the shape of x."""

    def predict(self, *u: Array) -> None:
        # Sigma points would give exactly this, the Kalman filter's step, and cost far more.
        decay = u[0]
        self.x = self.f(self.x, *u)
        self.P = self.P * (decay[..., None] * decay[..., None, :]) + self.Q


@dataclass(eq=False)
class CircuitUkf:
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
        self._ocv_soc = np.concatenate(shifted)
        self._ocv_v = np.concatenate([c.ocv.voltage_v for c in self.circuits])

    def _h(self, X: Array, shift: Array) -> Array:
        return np.interp(X[..., :1] + shift, self._ocv_soc, self._ocv_v) + X[..., 1:]

    def _filter(self, soc: Any) -> UnscentedKalmanFilter:
        return _CircuitFilter(
            lambda x, decay, drive: x * decay + drive,
            self._h,
            np.stack([soc, np.zeros_like(soc)], axis=-1),
            np.diag(self.noise.P0),
            np.diag(self.noise.Q),
            np.array([[self.noise.R]]),
        )

    def _inputs(self, samples: Array) -> tuple[Array, Array, Array, Array]:
        """What the filter's steps take, from rows of (interval, V, I, previous I, T)."""
        interval_s, voltage_v, current_a, previous_a, temperature_c = samples
        r0, r1, tau_s = (np.interp(temperature_c, self._temperatures_c, e) for e in self._elements)
        decay, drive = np.ones((2, *interval_s.shape, 2))
        decay[..., 1] = fade = np.exp(-interval_s / tau_s)
        drive[..., 0] = previous_a * interval_s / (SECONDS_PER_HOUR * self.capacity_ah)
        drive[..., 1] = previous_a * r1 * (1 - fade)
        shift = self._shifts[self._borders_c.searchsorted(temperature_c)]
        return decay, drive, (voltage_v - r0 * current_a)[..., None], shift[..., None, None]

    def _start(self, given: float | None, voltage_v: float, current_a: float, t_c: float) -> float:
        if given is not None:
            return given
        return nearest(self.circuits, t_c).soc_from_voltage(voltage_v, current_a)

    def run(
        self, logs: Sequence[Measurements], initial_socs: Sequence[float | None]
    ) -> list[Array]:
        """Filter all logs as one batch. One with no initial SOC starts from its voltage."""
        starts = [
            self._start(soc, log.voltage_v[0], log.current_a[0], log.temperature_c[0])
            for log, soc in zip(logs, initial_socs, strict=True)
        ]
        if len(logs) == 1:
            return [self._run_one(logs[0], float(starts[0]))]
        ukf = self._filter(np.array(starts, dtype=float))
        soc = np.empty((max(map(len, logs)), len(logs)))
        for first in range(0, len(soc), _CHUNK):
            rows = np.arange(first, min(first + _CHUNK, len(soc)))
            samples = np.stack([_samples(log, rows) for log in logs], axis=-1)
            for row, decay, drive, z, shift in zip(rows, *self._inputs(samples), strict=True):
                ukf.predict(decay, drive)
                ukf.update(z, shift)
                soc[row] = ukf.x[..., 0]
        return [soc[: len(log), index].copy() for index, log in enumerate(logs)]

    def _run_one(self, log: Measurements, soc: float) -> Array:
        """The same filter written out in plain floats, which is ten times as fast on one log.

        Two of the five sigma points differ from the mean only in the RC voltage, where the
        measurement is linear. So the OCV curve is needed at three points.
        """
        slopes = np.r_[0, np.diff(self._ocv_v) / np.diff(self._ocv_soc), 0]
        knots, slope = self._ocv_soc.tolist(), slopes.tolist()
        level = (np.r_[self._ocv_v[0], self._ocv_v] - slopes * np.r_[0, self._ocv_soc]).tolist()
        (p00, p11), (q0, q1), r = self.noise
        rc_v = p01 = 0.0
        socs = np.empty(len(log))
        for first in range(0, len(log), _CHUNK):
            rows = np.arange(first, min(first + _CHUNK, len(log)))
            decay, drive, measured_v, shifts = self._inputs(_samples(log, rows))
            trace = []
            for fade, counted, driven_v, z, shift in np.column_stack(
                [decay[:, 1], drive, measured_v, shifts.ravel()]
            ).tolist():
                soc += counted
                rc_v = fade * rc_v + driven_v
                p00 += q0
                p01 *= fade
                p11 = fade * fade * p11 + q1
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
            socs[rows] = trace
        return socs

    def stream(self, initial_soc: float | None) -> "UkfStream":
        return UkfStream(self, initial_soc)

    def description(self) -> dict[str, Any]:
        circuits = [
            {name: getattr(c, name) for name in ("temperature_c", "r0_ohm", "r1_ohm", "c1_f")}
            | {"ocv_soc": c.ocv.soc.tolist(), "ocv_v": c.ocv.voltage_v.tolist()}
            for c in self.circuits
        ]
        spread = {"alpha": 1.0, "beta": 2.0, "kappa": 0.0}
        return {"kind": "circuit-ukf", "circuits": circuits} | self.noise._asdict() | spread


def _samples(log: Measurements, rows: Array) -> Array:
    """(interval, V, I, previous I, T) at `rows`. A log that has ended repeats its last sample."""
    now, before = (np.clip(r, 0, len(log) - 1) for r in (rows, rows - 1))
    interval_s = log.time_s[now] - log.time_s[before]
    current_a, previous_a = log.current_a[now], log.current_a[before]
    return np.stack([interval_s, log.voltage_v[now], current_a, previous_a, log.temperature_c[now]])


class UkfStream(Stream):
    def __init__(self, model: CircuitUkf, initial_soc: float | None) -> None:
        self._model, self._initial_soc = model, initial_soc
        self._ukf: UnscentedKalmanFilter | None = None
        self._previous_a = 0.0

    def advance(
        self, interval_s: float, voltage_v: float, current_a: float, temperature_c: float
    ) -> float:
        if self._ukf is None:
            soc = self._model._start(self._initial_soc, voltage_v, current_a, temperature_c)
            self._ukf = self._model._filter(float(soc))
        sample = np.array([interval_s, voltage_v, current_a, self._previous_a, temperature_c])
        decay, drive, z, shift = self._model._inputs(sample)
        self._ukf.predict(decay, drive)
        self._ukf.update(z, shift)
        self._previous_a = current_a
        return float(self._ukf.x[0])
