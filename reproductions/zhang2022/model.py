"""The LSTM, its attention and the Kalman filter of sections 2 and 3."""

from collections.abc import Sequence
from dataclasses import dataclass

from common.filters.charge import ChargeNoise
from common.measurements import Run
from common.training.backend import keras
from common.training.checkpoint import Checkpoint
from common.training.layers import SequenceLSTM
from common.training.network import Architecture
from common.training.network_estimator import NetworkEstimator
from common.training.recipe import Recipe
from common.training.regressors import WindowRegressor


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


def build_network(window: int, units: int, attention: bool) -> keras.Model:
    """Figure 5: a window of (V, I, T) to the next sample's SOC."""
    inputs = keras.Input((window, 3))
    hidden = (SequenceLSTM if attention else keras.layers.LSTM)(units)(inputs)
    if attention:
        scores = keras.layers.Dense(1)(hidden)  # e in equation 11
        weights = keras.ops.softmax(scores, axis=1)  # alpha in equation 11
        hidden = keras.ops.sum(weights * hidden, axis=1)  # c in equation 10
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
