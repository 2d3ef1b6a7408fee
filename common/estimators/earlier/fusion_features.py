"""The inputs of `fusion`'s network: moving averages, for a whole log or sample by sample."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from common.measurements import Array, Measurements


def moving_sums(signals: Array, decay: float) -> Array:
    """s[k] = decay * s[k - 1] + (1 - decay) * signals[k], along the first axis and from 0.

    scipy.signal.lfilter does this, but importing it would double the time of a short estimate.
    """
    if decay < 1e-30:
        return signals
    # Within a block the sums are a scaled cumulative sum. A block forgets all but the one before.
    size = min(len(signals), int(-200 / np.log(decay)))
    blocks = np.pad(signals, ((0, -len(signals) % size), (0, 0))).reshape(
        -1, size, signals.shape[1]
    )
    left = decay ** np.arange(1, size + 1)[:, None]
    sums = np.cumsum(blocks * ((1 - decay) / left), axis=1)
    sums[1:] += left[-1] * sums[:-1, -1:]
    return (sums * left).reshape(-1, signals.shape[1])[: len(signals)]


@dataclass(frozen=True, eq=False)
class Features:
    """For V - R0(T) I and then for I: the value and its moving averages. Then T, and the log of
    the samples seen, which tells the network how far to trust the slow averages."""

    temperatures_c: Array
    r0_ohm: Array
    # For each average, the share of its value that survives one sample. 0 is the value itself.
    decays: Array
    most_samples: float

    @property
    def count(self) -> int:
        return 2 * len(self.decays) + 2

    def _signals(self, voltage_v: Any, current_a: Any, temperature_c: Any) -> Array:
        """(V - R0 I, I, R0). The mean of R0 gives the effect of a current offset."""
        r0_ohm = np.interp(temperature_c, self.temperatures_c, self.r0_ohm)
        return np.stack([voltage_v - r0_ohm * current_a, current_a, r0_ohm], axis=-1)

    def _assemble(self, sums: Array, temperature_c: Array, seen: Array) -> tuple[Array, Array]:
        """From sums of shape (samples, 3, averages): the features, and their change for each
        ampere of offset."""
        means = sums / (1 - self.decays ** seen[:, None, None])  # Corrects the start from zero.
        age = np.log(np.minimum(seen, self.most_samples))
        features = np.column_stack([means[:, 0], means[:, 1], temperature_c, age])
        per_ampere = np.column_stack([-means[:, 2], np.ones_like(means[:, 2]), 0 * age, 0 * age])
        return features, per_ampere

    def at(self, log: Measurements, rows: Array) -> tuple[Array, Array]:
        signals = self._signals(log.voltage_v, log.current_a, log.temperature_c)
        sums = [moving_sums(signals, decay)[rows] for decay in self.decays]
        return self._assemble(np.stack(sums, axis=-1), log.temperature_c[rows], rows + 1)


class RunningFeatures:
    """`Features.at`, one sample at a time."""

    def __init__(self, features: Features) -> None:
        self._features, self._sums = features, np.zeros((3, len(features.decays)))
        self.seen, self._temperature_c = 0, 0.0

    def add(self, voltage_v: float, current_a: float, temperature_c: float) -> None:
        signals = self._features._signals(voltage_v, current_a, temperature_c)
        self._sums += (1 - self._features.decays) * (signals[:, None] - self._sums)
        self.seen, self._temperature_c = self.seen + 1, temperature_c

    def now(self) -> tuple[Array, Array]:
        last = np.array([self._temperature_c]), np.array([self.seen])
        return self._features._assemble(self._sums[None], *last)
