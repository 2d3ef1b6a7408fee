"""The inputs of `fusion`'s network: moving averages."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from common.circuits.tabulated import scan
from common.measurements import Array
from common.stream import Shared


@dataclass(frozen=True, eq=False)
class Features(Shared):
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

    def signals(self, voltage_v: Any, current_a: Any, temperature_c: Any) -> Array:
        """(V - R0 I, I, R0). The mean of R0 gives the effect of a current offset."""
        r0_ohm = np.interp(temperature_c, self.temperatures_c, self.r0_ohm)
        return np.stack([voltage_v - r0_ohm * current_a, current_a, r0_ohm], axis=-1)

    def assemble(self, sums: Array, temperature_c: Array, seen: Array) -> tuple[Array, Array]:
        """From sums of shape (samples, 3, averages): the features, and their change for each
        ampere of offset."""
        means = sums / (1 - self.decays ** seen[:, None, None])  # Corrects the start from zero.
        age = np.log(np.minimum(seen, self.most_samples))
        features = np.column_stack([means[:, 0], means[:, 1], temperature_c, age])
        per_ampere = np.column_stack([-means[:, 2], np.ones_like(means[:, 2]), 0 * age, 0 * age])
        return features, per_ampere

    def sums(self, signals: Array, before: Array | float = 0.0) -> Array:
        """The moving sums, of shape (samples, 3, averages), which go on from `before`."""
        drive = signals[..., None] * (1 - self.decays)
        return scan(self.decays + 0 * drive, drive, before)
