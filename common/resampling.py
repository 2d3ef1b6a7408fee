"""Putting samples on an even grid without losing charge."""

import numpy as np

from common.measurements import Array, Measurements


def resample(measurements: Measurements, period_s: float) -> Measurements:
    """The mean of each signal over each period. The first sample stays as it is.

    A logged value holds since the sample before it, so the charge at each grid time is exact.
    """
    time_s, intervals_s = measurements.time_s, measurements.intervals_s()
    periods = int((time_s[-1] - time_s[0]) / period_s + 1e-9)
    grid_s = time_s[0] + period_s * np.arange(periods + 1)

    def means(values: Array) -> Array:
        integral = np.interp(grid_s, time_s, np.cumsum((values - values[0]) * intervals_s))
        return values[0] + np.diff(integral, prepend=0) / period_s

    signals = measurements.voltage_v, measurements.current_a, measurements.temperature_c
    return Measurements(grid_s, *map(means, signals))
