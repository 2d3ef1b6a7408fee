"""A trained network as a `keras.Model` of stock layers, which opens without this package."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from common.measurements import Array
from common.networks.attention import StepDot, StepScore, StepSoftmax
from common.networks.backend import keras
from common.networks.gru import SequenceGRU
from common.networks.layers import SequenceLSTM
from common.networks.network import Network
from common.networks.rnn import SequenceRNN
from common.normalisation import Scaler

# Ours differ from these only in their speed.
_STOCK = {
    SequenceLSTM: keras.layers.LSTM,
    SequenceGRU: keras.layers.GRU,
    SequenceRNN: keras.layers.SimpleRNN,
    StepScore: keras.layers.Dense,
    StepSoftmax: keras.layers.Softmax,
    StepDot: keras.layers.Dot,
}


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
    ours = network.to_keras()
    if not ours.inputs:
        raise ValueError("only a functional model can be rebuilt")
    if isinstance(ours, keras.Sequential):
        ours = keras.Model(ours.inputs[0], ours.outputs[0])
    features, *state = (keras.Input(x.shape[1:], name=x.name) for x in ours.inputs)
    shift = (-scaler.offset * scaler.gain).tolist()
    scaling = keras.layers.Rescaling(scaler.gain.tolist(), shift, name="input_scaling")
    scaled = scaling(held(features, limits))
    copies = {}

    def copy(layer: Any) -> Any:
        copies[layer] = _STOCK.get(type(layer), type(layer)).from_config(layer.get_config())
        return copies[layer]

    def call(layer: Any, *arguments: Any, **options: Any) -> Any:
        if state:
            options.pop("initial_state", None)
        arguments, options = keras.tree.map_structure(
            lambda given: scaled if given is features else given, (arguments, options)
        )
        return layer(*arguments, **options)

    inputs = [features, *state] if state else features
    clone = keras.models.clone_model(ours, inputs, clone_function=copy, call_function=call)
    for layer, copied in copies.items():
        if getattr(layer, "weights", None):
            copied.set_weights(layer.get_weights())
    soc = clone.outputs[0]
    if output_per_soc != 1:
        soc = keras.layers.Rescaling(1 / output_per_soc, name="output_scaling")(soc)
    return keras.Model(features, soc, name=name)
