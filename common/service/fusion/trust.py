"""How far the training runs vouch for the present conditions. trust.c is the same in C."""

from typing import Any, NamedTuple

import numpy as np

from common.measurements import Array
from common.service.fusion.signals import AGE, AVERAGES, SIZE_TIME_S, TEMPERATURE, Signals


class Trust(NamedTuple):
    # Conditions that the training runs had, in the coordinates of `locate`.
    places: Any = None
    # For each place and each knot of the networks. A sum of 1 nearby is full trust.
    weights: Any = None
    # The circuit's polarisation, without the ohmic drop, under a lasting 1 C at each temperature.
    drop_v: Any = None
    # One unit of distance: in degrees, in asinh(I / 0.3 C), and in asinh(mean I / trickle_c).
    # Training widens the second as far as its own currents vary.
    units: Any = (8.0, 0.1, 0.25)
    trickle_c: Any = 0.03
    # The sigma of the circuit's error under an unseen load. One part is for a hysteresis, and the
    # other is a multiple of `drop_v`, for a slower polarisation.
    lasting_v: Any = 0.03
    lasting_share: Any = 1.6
    # The mean current to allow for in the time before switch-on.
    earlier_c: Any = 0.75

    def arrays(self) -> dict[str, Array]:
        return {f"trust_{name}": np.array(v, float) for name, v in self._asdict().items()}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array]) -> "Trust":
        return cls(*(np.asarray(arrays[f"trust_{name}"], float) for name in cls._fields))

    def locate(self, signals: Signals, blocks: Array) -> tuple[Array, Array]:
        """Five of the networks' inputs: the temperature, the current, its two slowest means and
        its mean size. And how much each counts, which is little for a mean that is still filling.
        """
        features, means = signals.features(blocks), slowest_means(signals)
        times_s = np.append(signals.averages_s, SIZE_TIME_S)[means]
        slow = np.arcsinh(features[:, 4 + means] / self.trickle_c) / self.units[2]
        filled = -np.expm1(-blocks[:, [AGE]] / times_s)
        place = np.hstack([features[:, [0, 2]] / self.units[:2], slow])
        return place, np.hstack([np.ones((len(blocks), 2)), filled**2])

    def judge(self, signals: Signals, blocks: Array) -> tuple[Array, Array]:
        """From 0 for seen to 1 for unseen, of shape (blocks, knots). And the sigma of the error to
        allow for if it is unseen."""
        place, counts = self.locate(signals, blocks)
        squares = counts @ self.places.T**2 - 2 * (counts * place) @ self.places.T
        squares += (counts * place**2).sum(axis=1, keepdims=True)
        unseen = np.maximum(1 - np.exp(-squares / 2) @ self.weights, 0)
        mean_c = np.abs(blocks[:, AVERAGES + slowest_means(signals)[0]])
        mean_c += self.earlier_c * (1 - np.sqrt(counts[:, 2]))
        drop_v = mean_c * signals.cell.at(self.drop_v, blocks[:, TEMPERATURE])
        return unseen, np.hypot(self.lasting_v, self.lasting_share * drop_v)


def slowest_means(signals: Signals) -> Array:
    """Their places among the moving averages. The last is that of the current's size."""
    return np.maximum(len(signals.averages_s) - np.array([2, 1, 0]), 0)
