"""A trained network as a `keras.Model` of stock layers, which opens without this package."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from common.measurements import Array
from common.networks.backend import keras
from common.networks.network import Network
from common.normalisation import Scaler


def input_limits(names: Sequence[str], range_c: tuple[float, float]) -> Array | None:
    """Each input's lowest value, and its highest. Only the temperature's are ever reached."""
    if "temperature_c" not in names or not np.isfinite(range_c).all():
        return None
    return np.transpose([range_c if name == "temperature_c" else (-1e9, 1e9) for name in names])


def held(features: Any, limits: Array | None) -> Any:
    if limits is None:
        return features
    lowest, highest = limits.astype(np.float32)
    return keras.ops.minimum(keras.ops.maximum(features, lowest), highest)


def plain_model(
    network: Network, scaler: Scaler, output_per_soc: float, name: str, limits: Array | None = None
) -> Any:
    """From unscaled features to SOC. A recurrent network starts each sequence from a zero state."""
    stock = network.architecture.stock()
    stock = keras.Model(stock.inputs[0], stock.outputs[0])  # It may be a `Sequential`.
    features = keras.Input(stock.input_shape[1:], name=stock.inputs[0].name)
    shift = (-scaler.offset * scaler.gain).tolist()
    scaling = keras.layers.Rescaling(scaler.gain.tolist(), shift, name="input_scaling")
    scaled = scaling(held(features, limits))

    def call(layer: Any, *arguments: Any, **options: Any) -> Any:
        arguments, options = keras.tree.map_structure(
            lambda given: scaled if given is features else given, (arguments, options)
        )
        return layer(*arguments, **options)

    clone = keras.models.clone_model(stock, features, call_function=call)
    clone.set_weights(network.weights)
    soc = clone.outputs[0]
    if output_per_soc != 1:
        soc = keras.layers.Rescaling(1 / output_per_soc, name="output_scaling")(soc)
    return keras.Model(features, soc, name=name)
