"""Not of the paper: the trained weights, packed for stream.py, stream.c and the exports."""

from typing import Any

from common.estimators.network_estimator import NetworkEstimator
from common.estimators.portable import Portable, beside
from common.networks.backend import keras
from reproductions.zhang2022.export.stream import Zhang2022Stream
from reproductions.zhang2022.settings import Settings


class Exports(NetworkEstimator[Settings]):
    update_cost_s = 0.025

    def portable(self) -> Portable | None:
        s, network = self.settings, self.regressor.network
        if not s.attention or s.additive_score or s.join_last_state or s.score_across_steps:
            return None
        (lstm,), (score, output) = map(network.packed, (keras.layers.LSTM, keras.layers.Dense))
        constants: dict[str, Any] = {"window": s.window, "units": s.units}
        constants |= {"lstm": lstm, "score": score, "output": output}
        constants |= self.regressor.scaling_constants() | self._filter_constants()
        sources = ("network", "charge_filter", beside(__file__))
        return self._portable(Zhang2022Stream, constants, *sources)
