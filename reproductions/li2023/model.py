"""Figure 2: stacked LSTM layers, then stacked self-attention, each with a residual connection."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from common.estimators.network_estimator import NetworkEstimator
from common.measurements import Array, Run
from common.networks.backend import keras
from common.networks.checkpoint import Checkpoint
from common.networks.network import Architecture
from common.networks.recipe import Recipe
from common.networks.regressors import WindowRegressor
from common.normalisation import Scaling


@dataclass(frozen=True)
class Settings(Recipe):
    epochs: int = 50
    optimiser: str = "SGD"
    learning_rate: float = 0.01  # Not given: Keras's default for SGD.
    scaling: Scaling = "z-score"  # Not given. On [0, 1], SGD gets no further than a linear fit.
    time_step: int = 3
    units: int = 64
    heads: int = 2
    lstm_layers: int = 2
    attention_layers: int = 2
    residual: bool = True


def with_adam(settings: Settings) -> Settings:
    return replace(settings, optimiser="Adam", learning_rate=1e-3)


def build_network(
    time_step: int, units: int, heads: int, lstm_layers: int, attention_layers: int, residual: bool
) -> keras.Model:
    hidden = inputs = keras.Input((time_step, 3))
    # As in ResNet, a shortcut that changes width is a linear projection. With no LSTM this is the
    # embedding, and needs equation 7's Mish: attention alone is almost linear.
    shortcut = keras.layers.Dense(units, None if lstm_layers else "mish")(inputs)
    for _ in range(lstm_layers):
        hidden = keras.layers.LSTM(units, return_sequences=True, unroll=True)(hidden)
        shortcut = hidden = hidden + shortcut if residual else hidden
    for _ in range(attention_layers):
        attention = keras.layers.MultiHeadAttention(heads, units // heads)  # Equations 10 to 13.
        attended = attention(shortcut, shortcut)
        shortcut = hidden = attended + shortcut if residual else attended
    return keras.Model(inputs, keras.layers.Dense(1)(hidden[:, -1]))


class Li2023(NetworkEstimator[Settings]):
    """LSTM-Attention-R on the last few samples of (V, I, T). Past SOC is not an input."""

    method = "li2023"
    settings_type = Settings
    update_cost_s = 0.006

    @classmethod
    def _settings_within(cls, core_s: float) -> Settings:
        return with_adam(
            super()._settings_within(core_s)
        )  # SGD needs far more than a budget gives.

    def _regressor(self) -> WindowRegressor:
        s = self.settings
        sizes = (s.time_step, s.units, s.heads, s.lstm_layers, s.attention_layers, s.residual)
        return WindowRegressor(Architecture(build_network, sizes), s.scaling, s.time_step)

    def _fit(self, runs: Sequence[Run], aside: Sequence[Run], checkpoint: Checkpoint) -> None:
        """The runs `aside` only give the test curve of Figure 7."""
        training, watched = self._starts(runs, aside)
        features, soc = self._laid_end_to_end([*runs, *aside])
        self.history = self.regressor.fit(
            features, soc, training, watched[::5], self.settings, self.seed, checkpoint
        )

    def _starts(self, runs: Sequence[Run], aside: Sequence[Run]) -> tuple[Array, Array]:
        starts = self.regressor.starts([len(run) for run in (*runs, *aside)])
        boundary = sum(len(run) for run in runs)
        return starts[starts < boundary], starts[starts >= boundary]
