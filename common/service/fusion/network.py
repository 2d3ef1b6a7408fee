"""An ensemble of small feed-forward networks, each giving a curve and its variance on knots."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from common.measurements import Array
from common.networks.backend import keras, tf
from common.networks.network import Network
from common.networks.objectives import gaussian_loss
from common.networks.regressors import Regressor
from common.service.fusion.voltage import LOG_VARIANCE_LIMIT


def build_network(features: int, units: int, members: int, knots: int) -> keras.Model:
    """(batch, features) -> (batch, members, 2, knots): values, and log variances."""
    inputs = keras.Input((features,))
    networks = []
    for _ in range(members):
        hidden = inputs
        for _ in range(2):
            hidden = keras.layers.Dense(units, "silu")(hidden)
        # From zero, so that a knot that no example reaches corrects nothing.
        output = keras.layers.Dense(2 * knots, kernel_initializer="zeros")(hidden)
        networks.append(keras.layers.Reshape((2, knots))(output))
    return keras.Model(inputs, keras.ops.stack(networks, axis=1))


@keras.saving.register_keras_serializable("soc_repro", "gaussian-curve")
def _curve_loss(output: Any, target: Any) -> Any:
    """`gaussian_loss` at one place on each member's curves. A target is the value, the member
    that is held out from it, and then each knot's share.

    That member learns only its variance from the row, and the others only their mean. So the
    variance is that of runs which the mean has not seen.
    """
    at_place = tf.reduce_sum(output * target[..., None, 2:], axis=-1)
    is_held_out = target[..., 1:2] == tf.range(output.shape[1], dtype=tf.float32)[:, None]
    learns = tf.concat([~is_held_out, is_held_out], axis=-1)
    at_place = tf.where(learns, at_place, tf.stop_gradient(at_place))
    # A rare pulse among long rests is far from the other inputs, and its variance may overflow.
    most = np.array([np.inf, 4 * LOG_VARIANCE_LIMIT], np.float32)
    return gaussian_loss(tf.clip_by_value(at_place, -most, most), target[..., :1])


@dataclass(eq=False)
class CurveRegressor(Regressor):
    """Each sample on its own. It trains and exports; `fusion` runs its layers in NumPy."""

    def _gather(self, x: Array, y: Array, starts: Array) -> tuple[list[Array], Array]:
        return [x[starts]], y[starts]

    def layers(self) -> list[Array]:
        """Each of the three layers, of shape (members, inputs + 1, outputs)."""
        packed = self.network.packed(keras.layers.Dense)
        return [np.stack(packed[depth::3]) for depth in range(3)]

    def set_layers(self, layers: list[Array]) -> None:
        model = self.architecture.template()
        places = self.architecture.places(keras.layers.Dense)
        weights = list(model.get_weights())
        for index, (kernel, bias) in enumerate(places):
            packed = layers[index % 3][index // 3]
            weights[kernel], weights[bias] = np.split(packed.astype(np.float32), [-1])
            weights[bias] = weights[bias][0]
        self.network = Network(self.architecture, weights)

    def step_shapes(self) -> list[tuple[int, ...]]:
        return [(1, len(self.scaler.gain))]

    def description(self) -> dict[str, Any]:
        return {"kind": "curves"} | super().description()
