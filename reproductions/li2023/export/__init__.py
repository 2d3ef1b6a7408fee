"""Not of the paper: the trained weights, packed for stream.py, stream.c and the exports."""

from typing import Any

import numpy as np

from common.estimators.network_estimator import NetworkEstimator
from common.estimators.portable import Portable, beside
from common.networks.backend import keras
from reproductions.li2023.export.stream import Li2023Stream
from reproductions.li2023.settings import Settings


class Exports(NetworkEstimator[Settings]):
    update_cost_s = 0.006

    def portable(self) -> Portable | None:
        s, network = self.settings, self.regressor.network
        wiring = (s.lstm_layers, s.attention_layers, s.residual, s.shortcut_per_stack)
        if wiring != (2, 2, True, False) or self.inputs != NetworkEstimator.inputs:
            return None
        names = ("shortcut", "output", "lstm_1", "lstm_2")
        matrices = [*network.packed(keras.layers.Dense), *network.packed(keras.layers.LSTM)]
        # For each layer: the query's, the key's, the value's and the output's kernel and bias.
        attention = [
            [np.vstack([w[k].reshape(s.units, -1), w[k + 1].ravel()]) for k in (0, 2, 4, 6)]
            for w in network.layers(keras.layers.MultiHeadAttention)
        ]
        constants: dict[str, Any] = {"window": s.time_step, "units": s.units, "heads": s.heads}
        constants |= dict(zip(names, matrices, strict=True)) | {"attention": np.array(attention)}
        sources = ("network", beside(__file__))
        constants |= self.regressor.scaling_constants()
        return self._portable(Li2023Stream, constants, *sources)
