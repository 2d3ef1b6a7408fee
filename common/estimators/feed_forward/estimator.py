"""The two networks in Keras, and their training."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from common.estimators.base import SettingsT
from common.estimators.feed_forward.stream import FnnStream, NnUkfStream
from common.estimators.network_estimator import NetworkEstimator
from common.estimators.portable import Portable, beside
from common.filters.charge import ChargeNoise
from common.measurements import Array, Measurements
from common.networks.backend import keras
from common.networks.network import Architecture
from common.networks.recipe import Recipe
from common.networks.regressors import WindowRegressor
from common.settings import chosen


@dataclass(frozen=True)
class _Settings(Recipe):
    epochs: int = 20
    updates_per_epoch: int = 500
    batch_size: int = 256
    learning_rate: float = 1e-2
    cosine_decay: bool = True


def build_network(window: int, features: int, units: int) -> keras.Model:
    x = keras.Input((window, features))
    hidden = keras.layers.Flatten()(x)
    for _ in range(2):
        hidden = keras.layers.Dense(units, "tanh")(hidden)
    return keras.Model(x, keras.layers.Dense(1)(hidden))


class _FeedForward(NetworkEstimator[SettingsT]):
    update_cost_s = 0.002
    most_updates_per_epoch = _Settings.updates_per_epoch

    def _constants(self) -> dict[str, Any]:
        layers = self.regressor.network.packed(keras.layers.Dense)
        constants = dict(zip(("layer_1", "layer_2", "layer_out"), layers, strict=True))
        return constants | {"units": self.settings.units} | self.regressor.scaling_constants()


@dataclass(frozen=True)
class FnnSettings(_Settings):
    units: int = 55
    mean_s: float = chosen(500.0, least=1, most=86_400)
    # Each example gets sensor errors up to these. The current's is 110 mA on the paper's 3 Ah.
    voltage_error_v: float = chosen(0.004, only_in_training=True)
    current_error_c: float = chosen(0.037, only_in_training=True)
    temperature_error_c: float = chosen(5.0, only_in_training=True)


class Fnn(_FeedForward[FnnSettings]):
    """After Vidal et al. (2020), doi:10.4271/2020-01-1181."""

    method = "fnn"
    settings_type = FnnSettings
    inputs = ("voltage_v", "current_a", "temperature_c", "mean_voltage_v", "mean_current_a")

    def _regressor(self) -> WindowRegressor:
        sizes = 1, len(self.inputs), self.settings.units
        return WindowRegressor(Architecture(build_network, sizes), "z-score", 1)

    @property
    def _mean_samples(self) -> int:
        return max(1, round(self.settings.mean_s / self.domain.period_s))

    def features(self, measurements: Measurements) -> Array:
        """A mean is of the samples so far, until there are enough."""
        m, rows = measurements, np.arange(1, len(measurements) + 1)
        totals = np.vstack([(0, 0), np.column_stack([m.voltage_v, m.current_a])]).cumsum(axis=0)
        counts = np.minimum(rows, self._mean_samples)
        means = (totals[rows] - totals[rows - counts]) / counts[:, None]
        return np.column_stack([m.voltage_v, m.current_a, m.temperature_c, means])

    def _disturbed(self, features: Array, training_rows: int) -> Array:
        s, rng = self.settings, np.random.default_rng(self.seed)
        # A temperature that never varied must stay so, for the scaler to leave it out.
        warmth_c = s.temperature_error_c * (np.ptp(self.temperature_range_c) > 0)
        limits = s.voltage_error_v, s.current_error_c * self.domain.capacity_ah, warmth_c
        errors = rng.uniform(-1, 1, (training_rows, 3)) * limits
        features[:training_rows] += errors[:, [0, 1, 2, 0, 1]]
        return features

    def litert_parts(self) -> tuple[dict[str, Any], dict[str, Any]]:
        networks, around = super().litert_parts()
        return networks, around | {"mean_samples": self._mean_samples}

    def portable(self) -> Portable:
        sizes = {"inputs": len(self.inputs), "mean_samples": self._mean_samples}
        sources = ("network", beside(__file__, "layers"), beside(__file__, "fnn"))
        return self._portable(FnnStream, self._constants() | sizes, *sources)


@dataclass(frozen=True)
class NnUkfSettings(_Settings):
    units: int = 32
    window: int = 30
    P0: float = chosen(1e-2, trains=False)
    Q: float = chosen(1e-9, trains=False)
    R: float = chosen(1e-3, trains=False, least=1e-12)


class NnUkf(_FeedForward[NnUkfSettings]):
    """After He et al. (2014), doi:10.1016/j.ijepes.2014.04.059. Counted charge is the state
    equation and the network's SOC the measurement. Both are linear, so the UKF is Kalman's filter.
    """

    method = "nn-ukf"
    settings_type = NnUkfSettings

    def _regressor(self) -> WindowRegressor:
        s = self.settings
        sizes = s.window, len(self.inputs), s.units
        return WindowRegressor(Architecture(build_network, sizes), "z-score", s.window)

    @property
    def noise(self) -> ChargeNoise:
        return ChargeNoise(self.settings.P0, self.settings.Q, self.settings.R)

    def portable(self) -> Portable:
        sizes = {"window": self.settings.window, "inputs": 3 * self.settings.window}
        constants = self._constants() | sizes | self._filter_constants()
        own = beside(__file__, "layers"), beside(__file__, "nn_ukf")
        return self._portable(NnUkfStream, constants, "network", "charge_filter", *own)
