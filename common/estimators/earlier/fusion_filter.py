"""Counted charge, corrected by an SOC estimate whose error is slow and of known size.

The state is (SOC, the current sensor's offset in C, the estimate's error in its own sigmas, the
cell's capacity against that of the training runs). A network's error lasts minutes, and an aged
cell biases it for a whole run: a filter that took either as white noise would soon trust itself
far too much. Six Kalman filters run side by side, weighted by their likelihood. The sensor is
true or offset; and the start is unknown, as given, or a full cell.
"""

from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np

from common.measurements import SECONDS_PER_HOUR, Array

_SOC, _OFFSET, _ERROR, _CAPACITY = range(4)
_UNKNOWN_START = (0.5, 0.5)
_FULL_START = (1.0, 0.0005)
_STEPS_AT_ONCE = 4096


class DriftNoise(NamedTuple):
    # How long the estimate's error lasts, and its white part as a share of its variance.
    error_time_s: float
    white_share: float
    capacity_sigma: float
    # The sigma of the offset for a true sensor and an offset one, and the latter's prior.
    offset_sigmas_c: tuple[float, float]
    offset_prior: float
    # SOC variance gained each second, for what counting misses.
    soc_variance_per_s: float
    given_start_sigma: float
    full_start_prior: float


class DriftFilter:
    """Filters a batch of runs. Every argument and result has shape (runs,)."""

    def __init__(self, noise: DriftNoise, initial_socs: Sequence[float | None]) -> None:
        self.noise = noise
        given = [
            _UNKNOWN_START if s is None else (s, noise.given_start_sigma) for s in initial_socs
        ]
        starts = np.repeat([[_UNKNOWN_START, start, _FULL_START] for start in given], 2, axis=1)
        self.x = np.zeros((len(given), 6, 4))
        self.P = np.zeros((len(given), 6, 4, 4))
        self.x[..., _SOC], self.P[..., _SOC, _SOC] = starts[..., 0], starts[..., 1] ** 2
        self.P[..., _OFFSET, _OFFSET] = np.tile(np.square(noise.offset_sigmas_c), 3)
        self.P[..., _ERROR, _ERROR] = 1.0
        self.P[..., _CAPACITY, _CAPACITY] = noise.capacity_sigma**2
        full, offset = noise.full_start_prior, noise.offset_prior
        priors = np.outer([(1 - full) / 2, (1 - full) / 2, full], [1 - offset, offset]).ravel()
        self._log_weights = np.tile(np.log(priors), (len(given), 1))

    def predict(self, interval_s: Array, counted_soc: Array) -> None:
        """Move on by `interval_s`, in which the sensor counted `counted_soc`."""
        fade = np.exp(-interval_s / self.noise.error_time_s)
        F = np.tile(np.eye(4), (len(fade), 1, 1, 1))
        F[:, 0, _SOC, _OFFSET], F[:, 0, _ERROR, _ERROR] = -interval_s / SECONDS_PER_HOUR, fade
        self.x = (F @ self.x[..., None])[..., 0]
        self.x[..., _SOC] += counted_soc[:, None]
        self.P = F @ self.P @ F.mT
        self.P[..., _SOC, _SOC] += self.noise.soc_variance_per_s * interval_s[:, None]
        self.P[..., _ERROR, _ERROR] += (1 - fade**2)[:, None]

    def update(self, z: Array, sigma: Array, per_offset: Array) -> None:
        """`z` has the deviation `sigma`, and moves by `per_offset` for each C of offset."""
        H = np.stack([np.ones_like(z), per_offset, sigma, 1 - z], axis=-1)[:, None]
        PH = (self.P @ H[..., None])[..., 0]
        S = (PH * H).sum(axis=-1) + self.noise.white_share * sigma[:, None] ** 2
        y = z[:, None] - (self.x * H).sum(axis=-1)
        self.x = self.x + PH * (y / S)[..., None]
        self.P = self.P - PH[..., None] * PH[..., None, :] / S[..., None, None]
        self._log_weights -= (y * y / S + np.log(S)) / 2

    def belief(self) -> tuple[Array, Array, Array]:
        """(SOC, its standard deviation, the offset in C) over the six filters."""
        soc, offset_c = self.x[..., _SOC], self.x[..., _OFFSET]
        return _mixture(self._log_weights, soc, self.P[..., _SOC, _SOC], offset_c)

    def capacity_share(self) -> Array:
        """The cell's capacity over that of the training runs."""
        return 1 + (_weights(self._log_weights) * self.x[..., _CAPACITY]).sum(axis=1)


def _weights(log_weights: Array) -> Array:
    weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)


def _mixture(
    log_weights: Array, socs: Array, variances: Array, offsets_c: Array
) -> tuple[Array, Array, Array]:
    weights = _weights(log_weights)
    soc = (weights * socs).sum(axis=1)
    spread = variances + (socs - soc[:, None]) ** 2
    return soc, np.sqrt((weights * spread).sum(axis=1)), (weights * offsets_c).sum(axis=1)


def beliefs_of_one_run(noise: DriftNoise, initial_soc: float | None, steps: Array) -> Array:
    """`DriftFilter` on one run, in plain floats, which is five times as fast as NumPy on one.

    Each row of `steps` has the arguments of `predict` and then of `update`. It gets a `belief`.
    """
    start = DriftFilter(noise, [initial_soc])
    # With no SOC given, two pairs of the filters are the same.
    priors = [(*x, *np.diag(P)) for x, P in zip(start.x[0].tolist(), start.P[0], strict=True)]
    filters = {prior: _one_filter(*map(float, prior)) for prior in set(priors)}
    for each in filters.values():
        next(each)
    log_weights, beliefs = start._log_weights[0], []
    for first in range(0, len(steps), _STEPS_AT_ONCE):
        interval_s, counted, z, sigma, per_offset = steps[first : first + _STEPS_AT_ONCE].T
        fade = np.exp(-interval_s / noise.error_time_s)
        motion = interval_s / SECONDS_PER_HOUR, counted, fade, noise.soc_variance_per_s * interval_s
        reading = z, per_offset, sigma, 1 - z, noise.white_share * sigma**2
        rows = np.column_stack([*motion, *reading]).tolist()
        traces = {prior: np.reshape(each.send(rows), (-1, 5)) for prior, each in filters.items()}
        soc, variance, offset_c, y, S = np.stack([traces[prior].T for prior in priors], axis=-1)
        log_weights = log_weights - np.cumsum(y * y / S + np.log(S), axis=0) / 2
        beliefs.append(np.column_stack(_mixture(log_weights, soc, variance, offset_c)))
        log_weights = log_weights[-1] - log_weights[-1].max()
    return np.concatenate(beliefs)


def _one_filter(
    x0: float, x1: float, x2: float, x3: float, p00: float, p11: float, p22: float, p33: float
) -> Generator[list[float], list[list[float]], None]:
    """Takes blocks of steps, and gives (SOC, its variance, offset, innovation, S) for each."""
    p01 = p02 = p03 = p12 = p13 = p23 = 0.0
    trace: list[float] = []
    while True:
        rows, trace = (yield trace), []
        for hours, counted, fade, q, z, h1, h2, h3, r in rows:
            x0 += counted - hours * x1
            x2 *= fade
            moved = p01 - hours * p11
            p00 += q - hours * (p01 + moved)
            p01 = moved
            p02 = fade * (p02 - hours * p12)
            p03 -= hours * p13
            p12 *= fade
            p22 = 1.0 + fade * fade * (p22 - 1.0)
            p23 *= fade

            a0 = p00 + p01 * h1 + p02 * h2 + p03 * h3
            a1 = p01 + p11 * h1 + p12 * h2 + p13 * h3
            a2 = p02 + p12 * h1 + p22 * h2 + p23 * h3
            a3 = p03 + p13 * h1 + p23 * h2 + p33 * h3
            s = a0 + a1 * h1 + a2 * h2 + a3 * h3 + r
            y = z - x0 - x1 * h1 - x2 * h2 - x3 * h3
            k = a0 / s
            x0 += k * y
            p00 -= k * a0
            p01 -= k * a1
            p02 -= k * a2
            p03 -= k * a3
            k = a1 / s
            x1 += k * y
            p11 -= k * a1
            p12 -= k * a2
            p13 -= k * a3
            k = a2 / s
            x2 += k * y
            p22 -= k * a2
            p23 -= k * a3
            k = a3 / s
            x3 += k * y
            p33 -= k * a3
            trace += (x0, p00, x1, y, s)
