"""The two networks in Keras, and their training."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from common.estimators.network_estimator import NetworkEstimator
from common.estimators.portable import Portable, beside
from common.estimators.recurrent.stream import GruStream, LstmStream
from common.networks.backend import keras
from common.networks.network import Architecture
from common.networks.recipe import Recipe
from common.networks.regressors import SequenceRegressor
from common.settings import chosen
from common.windowing import require_even_lanes


@dataclass(frozen=True)
class Settings(Recipe):
    units: int = 48
    sequence: int = 500
    # Two staggered states, so that an estimate has seen half a sequence or more.
    lanes: int = chosen(2, trains=False, least=0)
    epochs: int = 20
    updates_per_epoch: int = 250
    batch_size: int = 16
    learning_rate: float = 1e-2
    cosine_decay: bool = True
    loss: str = "mae"
    clip_norm: float = 1.0

    def __post_init__(self) -> None:
        require_even_lanes(self.sequence, self.lanes)


def build_network(layer: type, units: int) -> keras.Model:
    x = keras.Input((None, 3))
    h = layer(units, return_sequences=True)(x)
    return keras.Model(x, keras.layers.Dense(1)(h))


class Recurrent(NetworkEstimator[Settings]):
    settings_type = Settings
    update_cost_s = 0.03
    layer: ClassVar[type]

    def _regressor(self) -> SequenceRegressor:
        s = self.settings
        architecture = Architecture(build_network, (self.layer, s.units))
        return SequenceRegressor(architecture, "z-score", s.sequence, lanes=s.lanes)

    def _whole(self, stream: Any, name: str, weights: dict[str, Any]) -> Portable:
        (output,) = self.regressor.network.packed(keras.layers.Dense)
        constants = weights | {"units": self.settings.units, "output": output}
        sources = ("network", "lanes", beside(__file__, name), "recurrent")
        return self._portable(stream, constants | self.regressor.lane_constants(), *sources)


class Gru(Recurrent):
    method = "gru"
    layer = keras.layers.GRU

    def portable(self) -> Portable:
        ((kernel, recurrent, biases),) = self.regressor.network.layers(self.layer)
        given, own = np.vstack([kernel, biases[0]]), np.vstack([recurrent, biases[1]])
        return self._whole(GruStream, "gru", {"gru_input": given, "gru_state": own})


class Lstm(Recurrent):
    method = "lstm"
    layer = keras.layers.LSTM

    def portable(self) -> Portable:
        (weights,) = self.regressor.network.packed(self.layer)
        return self._whole(LstmStream, "lstm", {"lstm": weights})
