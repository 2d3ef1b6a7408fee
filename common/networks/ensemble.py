"""An ensemble of small feed-forward networks, each giving an SOC and its variance."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from common.measurements import Array
from common.networks.backend import keras
from common.networks.network import pad_rows
from common.networks.regressors import Regressor

_BATCH = 1024


def build_network(features: int, units: int, members: int) -> keras.Model:
    """(batch, features) -> (batch, members, 2): each member's SOC and log variance."""
    inputs = keras.Input((features,))
    networks = []
    for _ in range(members):
        hidden = inputs
        for _ in range(2):
            hidden = keras.layers.Dense(units, "silu")(hidden)
        start = keras.initializers.Constant(-4.0)
        outputs = [
            keras.layers.Dense(1)(hidden),
            keras.layers.Dense(1, bias_initializer=start)(hidden),
        ]
        networks.append(keras.ops.concatenate(outputs, axis=-1))
    return keras.Model(inputs, keras.ops.stack(networks, axis=1))


@dataclass(eq=False)
class EnsembleRegressor(Regressor):
    """Each sample on its own. `predict` gives (samples, 2): the ensemble's mean and variance."""

    def _gather(self, x: Array, y: Array, starts: Array) -> tuple[list[Array], Array]:
        return [x[starts]], y[starts, None]

    def predict(self, features: Array) -> Array:
        x = self.scaler(features)
        outputs = [
            self.network(pad_rows(x[first : first + _BATCH], _BATCH))[0]
            for first in range(0, len(x), _BATCH)
        ]
        return _moments(np.concatenate(outputs)[: len(x)])

    def for_rows(self, rows: int) -> Callable[[Array], Array]:
        """`predict` for a few rows at a time."""
        call = self.network.for_stream((rows, len(self.scaler.gain)))
        return lambda features: _moments(call(self.scaler(features))[0])

    def step_shapes(self) -> list[tuple[int, ...]]:
        return [(1, len(self.scaler.gain))]

    def description(self) -> dict[str, Any]:
        return {"kind": "ensemble"} | super().description()


def _moments(members: Array) -> Array:
    soc, log_variance = members.astype(float).transpose(2, 0, 1)
    variance = np.exp(np.minimum(log_variance, 0)).mean(axis=1) + soc.var(axis=1)
    return np.column_stack([soc.mean(axis=1), variance])
