"""What the tables leave open."""

from itertools import product

from common.networks.backend import keras


def build_with_dense_layer(
    units: tuple[int, ...], separate_branches: bool, head_units: int
) -> keras.Model:
    """The paper's network, with a ReLU layer before its output."""
    x = keras.Input((None, 3))
    outputs = [x[:, :, i : i + 1] for i in range(3)] if separate_branches else [x]
    for branch, width in product(range(len(outputs)), units):
        outputs[branch] = keras.layers.LSTM(width, return_sequences=True)(outputs[branch])
    h = keras.layers.Dense(head_units, "relu")(keras.ops.concatenate(outputs, axis=-1))
    return keras.Model(x, keras.layers.Dense(1)(h))
