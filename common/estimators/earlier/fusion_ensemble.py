"""The trained ensemble of `fusion` in NumPy, so that estimating needs no TensorFlow."""

import numpy as np

from common.measurements import Array
from common.normalisation import Scaler

# Few enough to stay in the processor's cache, and on one thread.
_ROWS_AT_ONCE = 96


class Ensemble:
    """From the arrays that `EnsembleRegressor` stores."""

    def __init__(self, arrays: dict[str, Array], features: int, units: int, members: int) -> None:
        names = ["offset", "gain", *(f"weight{index:02d}" for index in range(8 * members))]
        self.arrays = {name: arrays[name] for name in names}
        self.scaler = Scaler(arrays["offset"], arrays["gain"])
        weights = [arrays[name] for name in names[2:]]
        # Keras lists the layers by depth: all first layers, all second ones, then both outputs of
        # each member. Here a layer is its kernel with the bias as a last row.
        dense = [np.vstack(pair) for pair in zip(weights[::2], weights[1::2], strict=True)]
        outputs = zip(dense[2 * members :: 2], dense[2 * members + 1 :: 2], strict=True)
        self.layers = [
            np.stack(layer)
            for layer in (
                dense[:members],
                dense[members : 2 * members],
                list(map(np.hstack, outputs)),
            )
        ]
        sizes = [(features + 1, units), (units + 1, units), (units + 1, 2)]
        if [layer.shape[1:] for layer in self.layers] != sizes or len(self.scaler.gain) != features:
            raise ValueError("the weights do not have the architecture's shapes")

    def __call__(self, features: Array) -> Array:
        """(samples, features) -> (samples, 2): the members' mean SOC, and its variance."""
        x = self.scaler(features)
        blocks = (x[first : first + _ROWS_AT_ONCE] for first in range(0, len(x), _ROWS_AT_ONCE))
        outputs = np.concatenate(list(map(self._members, blocks)), axis=1)
        soc, log_variance = outputs.astype(float).transpose(2, 0, 1)
        variance = np.exp(np.minimum(log_variance, 0)).mean(axis=0) + soc.var(axis=0)
        return np.column_stack([soc.mean(axis=0), variance])

    def _members(self, hidden: Array) -> Array:
        for layer in self.layers[:-1]:
            half = hidden @ layer[:, :-1]
            half += layer[:, -1:]
            half *= 0.5
            # SiLU is x (1 + tanh(x / 2)) / 2, which cannot overflow.
            hidden = np.tanh(half)
            hidden += 1
            hidden *= half
        return np.asarray(hidden @ self.layers[-1][:, :-1] + self.layers[-1][:, -1:])
