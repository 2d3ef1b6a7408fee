"""Counted charge, corrected by an SOC estimate whose error is slow and of known size.

The state is (SOC, the current sensor's offset in C, the estimate's error in its own sigmas, the
cell's capacity against that of the training runs). A network's error lasts minutes, and an aged
cell biases it for a whole run: a filter that took either as white noise would soon trust itself
far too much. Six Kalman filters run side by side, weighted by their likelihood. The sensor is
true or offset; and the start is unknown, as given, or a full cell.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from common.measurements import SECONDS_PER_HOUR, Array

_SOC, _OFFSET, _ERROR, _CAPACITY = range(4)
_UNKNOWN_START = (0.5, 0.5)
_FULL_START = (1.0, 0.0005)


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
        self.P = F @ self.P @ F.swapaxes(-1, -2)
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
