"""An ensemble of small feed-forward networks, each giving an SOC and its variance."""

from dataclasses import dataclass
from typing import Any

from common.measurements import Array
from common.networks.backend import keras
from common.networks.regressors import Regressor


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
    """Each sample on its own. It serves only the exports."""

    def _gather(self, x: Array, y: Array, starts: Array) -> tuple[list[Array], Array]:
        return [x[starts]], y[starts, None]

    def step_shapes(self) -> list[tuple[int, ...]]:
        return [(1, len(self.scaler.gain))]

    def description(self) -> dict[str, Any]:
        return {"kind": "ensemble"} | super().description()
