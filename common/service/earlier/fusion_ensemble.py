"""The stored weights of the ensemble, rearranged into its three layers."""

import numpy as np

from common.measurements import Array
from common.normalisation import Scaler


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
