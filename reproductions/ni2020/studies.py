"""What the tables leave open."""

from common.networks.backend import keras


def build_without_dense_layer(units: int) -> keras.Model:
    x = keras.Input((None, 4))
    a2 = keras.layers.LSTM(units, return_sequences=True)(x)
    return keras.Model(x, keras.layers.Dense(1)(a2))
