"""The network of `fusion`: moving averages in, an SOC and its uncertainty out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.signal

from common.measurements import Array, Measurements
from common.training.backend import keras
from common.training.network import pad_rows
from common.training.regressors import Regressor

_BATCH = 1024


@dataclass(frozen=True, eq=False)
class Features:
    """For V - R0(T) I and then for I: the value and its moving averages. Then T, and the log of
    the samples seen, which tells the network how far to trust the slow averages."""

    temperatures_c: Array
    r0_ohm: Array
    # For each average, the share of its value that survives one sample. 0 is the value itself.
    decays: Array
    most_samples: float

    @property
    def count(self) -> int:
        return 2 * len(self.decays) + 2

    def _signals(self, voltage_v: Any, current_a: Any, temperature_c: Any) -> Array:
        """(V - R0 I, I, R0). The mean of R0 gives the effect of a current offset."""
        r0_ohm = np.interp(temperature_c, self.temperatures_c, self.r0_ohm)
        return np.stack([voltage_v - r0_ohm * current_a, current_a, r0_ohm], axis=-1)

    def _assemble(self, sums: Array, temperature_c: Array, seen: Array) -> tuple[Array, Array]:
        """From sums of shape (samples, 3, averages): the features, and their change for each
        ampere of offset."""
        means = sums / (1 - self.decays ** seen[:, None, None])  # Corrects the start from zero.
        age = np.log(np.minimum(seen, self.most_samples))
        features = np.column_stack([means[:, 0], means[:, 1], temperature_c, age])
        per_ampere = np.column_stack([-means[:, 2], np.ones_like(means[:, 2]), 0 * age, 0 * age])
        return features, per_ampere

    def at(self, log: Measurements, rows: Array) -> tuple[Array, Array]:
        signals = self._signals(log.voltage_v, log.current_a, log.temperature_c)
        sums = [scipy.signal.lfilter([1 - a], [1, -a], signals, axis=0)[rows] for a in self.decays]
        return self._assemble(np.stack(sums, axis=-1), log.temperature_c[rows], rows + 1)


class RunningFeatures:
    """`Features.at`, one sample at a time."""

    def __init__(self, features: Features) -> None:
        self._features, self._sums = features, np.zeros((3, len(features.decays)))
        self.seen, self._temperature_c = 0, 0.0

    def add(self, voltage_v: float, current_a: float, temperature_c: float) -> None:
        signals = self._features._signals(voltage_v, current_a, temperature_c)
        self._sums += (1 - self._features.decays) * (signals[:, None] - self._sums)
        self.seen, self._temperature_c = self.seen + 1, temperature_c

    def now(self) -> tuple[Array, Array]:
        last = np.array([self._temperature_c]), np.array([self.seen])
        return self._features._assemble(self._sums[None], *last)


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
