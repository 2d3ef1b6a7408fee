"""The LSTM, its attention and the Kalman filter of sections 2 and 3."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from common.estimators.network_estimator import NetworkEstimator
from common.filters.charge import ChargeNoise
from common.measurements import Run
from common.networks.backend import keras
from common.networks.checkpoint import Checkpoint
from common.networks.layers import SequenceLSTM
from common.networks.network import Architecture
from common.networks.recipe import Recipe
from common.networks.regressors import WindowRegressor


@dataclass(frozen=True)
class Settings(Recipe):
    epochs: int = 200
    window: int = 50
    units: int = 128
    attention: bool = True
    # Section 3 prints Q = 1e5 and R = 1e2, with the minus signs lost, and gives no P0.
    P0: float = 1e-5
    Q: float = 1e-5
    R: float = 1e-2


@keras.saving.register_keras_serializable("soc_repro")
class Attention(keras.layers.Dense):
    """(batch, steps, units) to (batch, units). The one dense unit scores each step."""

    def call(self, hidden: Any) -> Any:
        # The LSTM keeps the batch on its last axis. Staying there saves a sixth of the training.
        h = keras.ops.transpose(hidden, (1, 2, 0))
        e = keras.ops.sum(h * self.kernel, axis=1, keepdims=True) + self.bias  # Equation 11.
        alpha = keras.ops.softmax(e, axis=0)  # Equation 11.
        return keras.ops.transpose(keras.ops.sum(alpha * h, axis=0))  # Equation 10.

    def compute_output_shape(self, input_shape: tuple[int, ...]) -> tuple[int, ...]:
        return input_shape[0], input_shape[2]


def build_network(window: int, units: int, attention: bool) -> keras.Model:
    """Figure 5: a window of (V, I, T) to the next sample's SOC."""
    inputs = keras.Input((window, 3))
    every_step, last_step, _ = SequenceLSTM(units, return_state=True)(inputs)
    hidden = Attention(1)(every_step) if attention else last_step
    return keras.Model(inputs, keras.layers.Dense(1)(hidden))


class Zhang2022(NetworkEstimator[Settings]):
    """LSTM-attention-Kalman. Counted charge is the state equation (28), and the network's output
    is the measurement (29)."""

    method = "zhang2022"
    settings_type = Settings
    update_cost_s = 0.025

    def _regressor(self) -> WindowRegressor:
        s = self.settings
        architecture = Architecture(build_network, (s.window, s.units, s.attention))
        return WindowRegressor(architecture, "unit", s.window, lead=1)

    @property
    def noise(self) -> ChargeNoise:
        return ChargeNoise(self.settings.P0, self.settings.Q, self.settings.R)

    def _fit(self, runs: Sequence[Run], aside: Sequence[Run], checkpoint: Checkpoint) -> None:
        starts = self.regressor.starts([len(run) for run in runs])
        self.history = self.regressor.fit(
            *self._laid_end_to_end(runs), starts, None, self.settings, self.seed, checkpoint
        )
