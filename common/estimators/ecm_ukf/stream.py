"""SOC from a UKF on a `Cell`.

The RC pairs and the hysteresis follow the measured current. The state is the SOC, and how far each
pair's voltage is from that course.
"""

import math
from bisect import bisect
from typing import NamedTuple

import numpy as np

from common.circuits.tabulated import ELEMENTS, R1, R2, Cell, lag_inputs, lagged, shares
from common.measurements import Array
from common.stream import ChunkedStream, Constants

START_SIGMA = 0.2
# The sigma of the current that each pair may have had before the first sample.
START_RATE_C = 0.5


class CellNoise(NamedTuple):
    soc_variance_per_s: float
    # The sigmas of the voltage's noise and of each pair's error, in the cell's RMS residuals.
    white: float
    pair: float


class CellUkf(ChunkedStream):
    """It is written out in plain floats, for speed. stream.c is the same in C.

    The prediction is linear, and of the seven sigma points (alpha 1, beta 2, kappa 0) only two
    differ from the mean in their SOC. So the curve is needed at three places.
    """

    def __init__(self, K: Constants, initial_soc: float | None) -> None:
        self._cell, self._capacity_ah = Cell.from_arrays(vars(K)), K.capacity_ah
        self._noise = CellNoise(*(float(getattr(K, f"ukf_{name}")) for name in CellNoise._fields))
        self._initial_soc, self._fade = initial_soc, 0.0
        self._lags: Array | float = 0.0
        # The three states, and then the upper triangle of P.
        self._state: tuple[float, ...] = ()

    def _begin(self, voltage_v: float, current_a: float, temperature_c: float) -> None:
        cell, soc = self._cell, self._initial_soc
        if soc is None:
            soc = cell.first_guess(voltage_v, current_a, temperature_c)
        self._fade = float(cell.at(cell.fades, temperature_c))
        ohms = cell.curves(np.full(2, temperature_c), np.eye(ELEMENTS)[[R1, R2]]).mean(axis=1)
        fast, slow = ((START_RATE_C * self._capacity_ah * ohms) ** 2).tolist()
        self._state = (soc, 0.0, 0.0, START_SIGMA**2, 0.0, 0.0, fast, 0.0, slow)

    def run(
        self, interval_s: Array, voltage_v: Array, current_a: Array, temperature_c: Array
    ) -> Array:
        if not self._state:
            self._begin(voltage_v[0], current_a[0], temperature_c[0])
        cell, noise = self._cell, self._noise
        inputs = lag_inputs(interval_s, current_a, cell.time_constants_s, self._capacity_ah)
        lags = lagged(*inputs, self._lags)
        self._lags, survives = lags[-1], np.exp(inputs[0][:, :2])
        steps = np.column_stack(
            [
                *(cell.counted(interval_s, current_a, temperature_c), survives),
                noise.soc_variance_per_s * interval_s,
                noise.pair**2 * (1 - survives**2),
                voltage_v,
                1 + self._fade + cell.at(cell.thermal_fades, temperature_c),
            ]
        )
        curves_v = cell.curves(temperature_c, cell.multipliers(current_a, lags))
        residuals_v = shares(temperature_c, cell.temperatures_c) @ cell.residuals_v
        return np.array(
            self._filter(steps.tolist(), curves_v.ravel().data, residuals_v.ravel().data)
        )

    def _filter(
        self, steps: list[list[float]], curves_v: memoryview, residuals_v: memoryview
    ) -> list[float]:
        soc, x1, x2, p00, p01, p02, p11, p12, p22 = self._state
        knots, trace = self._cell.socs.tolist(), []
        last, first, white = len(knots) - 1, 0, self._noise.white**2

        def look_up(table: memoryview, place: float) -> float:
            k = bisect(knots, place, 1, last)
            high_v = table[first + k]
            share = (knots[k] - place) / (knots[k] - knots[k - 1])
            return high_v + share * (table[first + k - 1] - high_v)

        for counted, f1, f2, q0, q1, q2, measured_v, stretch in steps:
            soc, x1, x2 = soc + counted, f1 * x1, f2 * x2
            place = 1.0 - (1.0 - soc) * stretch
            variance = look_up(residuals_v, place) ** 2
            p00, p01, p02 = p00 + q0, f1 * p01, f2 * p02
            p11, p12, p22 = (
                f1 * f1 * p11 + q1 * variance,
                f1 * f2 * p12,
                f2 * f2 * p22 + q2 * variance,
            )
            spread = math.sqrt(3.0 * p00)
            centre_v = look_up(curves_v, place)
            above_v = look_up(curves_v, place + spread * stretch)
            below_v = look_up(curves_v, place - spread * stretch)
            slope, bend_v = (
                (above_v - below_v) / (2.0 * spread),
                (above_v + below_v) / 6 - centre_v / 3,
            )
            a0, a1, a2 = slope * p00 + p01 + p02, slope * p01 + p11 + p12, slope * p02 + p12 + p22
            s = slope * a0 + a1 + a2 + 4.0 * bend_v * bend_v + white * variance
            k0, k1, k2, y = a0 / s, a1 / s, a2 / s, measured_v - centre_v - bend_v - x1 - x2
            soc, x1, x2 = soc + k0 * y, x1 + k1 * y, x2 + k2 * y
            p00, p01, p02 = p00 - k0 * a0, p01 - k0 * a1, p02 - k0 * a2
            p11, p12, p22 = p11 - k1 * a1, p12 - k1 * a2, p22 - k2 * a2
            first += len(knots)
            trace.append(soc)
        self._state = soc, x1, x2, p00, p01, p02, p11, p12, p22
        return trace
