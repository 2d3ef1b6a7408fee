"""The one-RC circuit's UKF on whole logs. Many run as one batch of the general filter."""

from collections.abc import Sequence

import numpy as np

from common.circuits.one_rc_ukf import CircuitUkf, UkfStream
from common.filters.unscented import UnscentedKalmanFilter
from common.measurements import Array, Measurements
from common.stream import Constants

_CHUNK = 4096
# Fewer logs than this are quicker one by one.
_LEAST_BATCH = 32


def filter_logs(
    model: CircuitUkf, logs: Sequence[Measurements], initial_socs: Sequence[float | None]
) -> list[Array]:
    """A log with no initial SOC starts from its voltage."""
    pairs = list(zip(logs, initial_socs, strict=True))
    if len(logs) < _LEAST_BATCH:
        return [UkfStream(Constants(**model.constants()), soc).follow(log) for log, soc in pairs]

    def voltage(X: Array, shift: Array) -> Array:
        return np.interp(X[..., :1] + shift, model.ocv_soc, model.ocv_v) + X[..., 1:]

    starts = [model.start(s, m.voltage_v[0], m.current_a[0], m.temperature_c[0]) for m, s in pairs]
    (P0, Q, R), x = model.noise, np.column_stack([starts, np.zeros(len(logs))])
    ukf = UnscentedKalmanFilter(lambda x: x, voltage, x, np.diag(P0), np.diag(Q), np.array([[R]]))
    soc = np.empty((max(map(len, logs)), len(logs)))
    for first in range(0, len(soc), _CHUNK):
        rows = np.arange(first, min(first + _CHUNK, len(soc)))
        survives, *gained, z, shifts = model.inputs(np.stack([_samples(m, rows) for m in logs], -1))
        decays, drives = np.stack([np.ones_like(survives), survives], -1), np.stack(gained, -1)
        for k, decay in enumerate(decays):
            # The state equation is linear, so sigma points would give exactly this.
            ukf.x = ukf.x * decay + drives[k]
            ukf.P = ukf.P * (decay[:, None] * decay[..., None]) + ukf.Q
            ukf.update(z[k, :, None], shifts[k, :, None, None])
            soc[first + k] = ukf.x[:, 0]
    return [soc[: len(log), index].copy() for index, log in enumerate(logs)]


def _samples(log: Measurements, rows: Array) -> Array:
    """(interval, V, I, previous I, T) at `rows`. A log that has ended repeats its last sample."""
    now, before = (np.clip(r, 0, len(log) - 1) for r in (rows, rows - 1))
    interval_s = log.time_s[now] - log.time_s[before]
    current_a, previous_a = log.current_a[now], log.current_a[before]
    return np.stack([interval_s, log.voltage_v[now], current_a, previous_a, log.temperature_c[now]])
