"""Not of the paper: the trained weights, packed for stream.py, stream.c and the exports."""

from typing import Any

import numpy as np

from common.estimators.network_estimator import NetworkEstimator
from common.estimators.portable import Portable, beside
from common.networks.backend import keras
from reproductions.javid2021.export.stream import Javid2021Stream
from reproductions.javid2021.settings import Settings


class Exports(NetworkEstimator[Settings]):
    update_cost_s = 0.23

    def portable(self) -> Portable | None:
        s, network = self.settings, self.regressor.network
        if not s.separate_branches or len(s.units) != 2 or s.head_units:
            return None
        lstms, (output,) = network.packed(keras.layers.LSTM), network.packed(keras.layers.Dense)
        constants: dict[str, Any] = {
            "units": max(s.units),
            "units_1": s.units[0],
            "units_2": s.units[1],
        }
        weights = {
            "lstm_1": np.stack(lstms[::2]),
            "lstm_2": np.stack(lstms[1::2]),
            "output": output,
        }
        sources = ("network", "lanes", beside(__file__), "recurrent")
        constants |= weights | self.regressor.lane_constants()
        return self._portable(Javid2021Stream, constants, *sources)
