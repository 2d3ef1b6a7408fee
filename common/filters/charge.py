"""A one-state Kalman filter: counted charge predicts SOC, and an SOC estimate corrects it."""

from typing import NamedTuple

import numpy as np

from common.measurements import SECONDS_PER_HOUR, Array, Measurements
from common.stream import Constants


class ChargeNoise(NamedTuple):
    """Variances, for SOC from 0 to 1: of the start, of each step and of the measurement."""

    P0: float
    Q: float
    R: float


class ChargeFilter:
    """`KalmanFilter` with F = H = 1, in plain floats because it runs once for each sample.

    The equation numbers are those of Zhang et al. (2022). In Ni et al. (2020) it is equation 4.

    With no `initial_soc` it starts from the first measurement.
    """

    def __init__(self, capacity_ah: float, noise: ChargeNoise, initial_soc: float | None) -> None:
        self.x = initial_soc
        self.P, self.Q, self.R = noise
        self._capacity_as = capacity_ah * SECONDS_PER_HOUR
        self._previous_current_a = 0.0

    @classmethod
    def of(cls, K: Constants, initial_soc: float | None) -> "ChargeFilter":
        return cls(K.capacity_ah, ChargeNoise(K.kalman_p0, K.kalman_q, K.kalman_r), initial_soc)

    def step(self, interval_s: float, current_a: float, measured_soc: float) -> float:
        x = measured_soc if self.x is None else self.x
        x += self._previous_current_a * interval_s / self._capacity_as  # Equations 17 and 28.
        P = self.P + self.Q  # Equation 18.
        K = P / (P + self.R)  # Equation 25.
        self.x = x + K * (measured_soc - x)  # Equations 26 and 29.
        self.P = (1 - K) * P  # Equation 27.
        self._previous_current_a = current_a
        return self.x

    def run(self, measurements: Measurements, measured_soc: Array) -> Array:
        columns = measurements.intervals_s(), measurements.current_a, measured_soc
        steps = map(self.step, *(map(float, column) for column in columns))
        return np.fromiter(steps, float, len(measurements))
