"""A temporal convolutional network and a transformer, on the history that `gru` and `lstm` see."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from common.estimators.network_estimator import NetworkEstimator
from common.estimators.recurrent.estimator import Settings
from common.networks.backend import keras
from common.networks.network import Architecture
from common.networks.regressors import StatelessRegressor
from common.settings import chosen
from common.support.errors import InputError

_KERNEL = 3
_PATCH, _BLOCKS, _HEADS = 10, 2, 2


@dataclass(frozen=True)
class TcnSettings(Settings):
    units: int = 20
    lanes: int = chosen(2, trains=False)


@dataclass(frozen=True)
class TransformerSettings(TcnSettings):
    units: int = 24
    learning_rate: float = 3e-3

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sequence % _PATCH or self.units % _HEADS:
            raise InputError(f"sequence must be a multiple of {_PATCH}, and units of {_HEADS}.")


def _delayed(x: Any, samples: int) -> Any:
    return keras.layers.Cropping1D((0, samples))(keras.layers.ZeroPadding1D((samples, 0))(x))


def build_tcn(units: int, sequence: int) -> keras.Model:
    """Residual causal convolutions, with dilations that double until they span the sequence."""
    features = keras.Input((sequence, 3))
    x, dilation = keras.layers.Dense(units)(features), 1
    while (_KERNEL - 1) * dilation < sequence:
        # A dense layer on delayed copies is that convolution, and XLA trains it faster on a CPU.
        taps = [x, *(_delayed(x, tap * dilation) for tap in range(1, _KERNEL))]
        change = keras.layers.Dense(units, "relu")(keras.layers.Concatenate()(taps))
        x, dilation = keras.layers.Add()([x, change]), 2 * dilation
    return keras.Model(features, keras.layers.Dense(1, kernel_initializer="zeros")(x))


def build_transformer(units: int, sequence: int) -> keras.Model:
    """Causal attention over patches. A sample reads the newest patch that has ended by then."""
    layers, patches = keras.layers, sequence // _PATCH
    features = keras.Input((sequence, 3))
    x = layers.Reshape((patches, 3 * _PATCH))(_delayed(features, _PATCH - 1))
    # A bias for each place is the learnt encoding of position.
    x = layers.EinsumDense("btf,fu->btu", (patches, units), bias_axes="tu")(x)
    for _ in range(_BLOCKS):
        normal = layers.LayerNormalization()(x)
        attention = layers.MultiHeadAttention(_HEADS, units // _HEADS)
        x = layers.Add()([x, attention(normal, normal, use_causal_mask=True)])
        hidden = layers.Dense(2 * units, "relu")(layers.LayerNormalization()(x))
        x = layers.Add()([x, layers.Dense(units)(hidden)])
    both = layers.Concatenate()([layers.UpSampling1D(_PATCH)(x), features])
    output = layers.Dense(1, kernel_initializer="zeros")(layers.Dense(units, "relu")(both))
    return keras.Model(features, output)


class Stateless(NetworkEstimator[Any]):
    build: ClassVar[Callable[[int, int], keras.Model]]

    def _regressor(self) -> StatelessRegressor:
        s = self.settings
        architecture = Architecture(type(self).build, (s.units, s.sequence))
        return StatelessRegressor(architecture, "z-score", s.sequence, lanes=s.lanes)

    def keras_inputs(self) -> str:
        length = self.settings.sequence
        return (
            f"It takes (batch, {length}, 3): {', '.join(self.inputs)}, oldest first. It gives each "
            f"step's SOC, as (batch, {length}, 1). No step depends on a later one, so a shorter "
            "log may be filled up at its end."
        )


class Tcn(Stateless):
    method = "tcn"
    settings_type = TcnSettings
    update_cost_s = 0.024
    build = build_tcn


class Transformer(Stateless):
    method = "transformer"
    settings_type = TransformerSettings
    update_cost_s = 0.01
    build = build_transformer
