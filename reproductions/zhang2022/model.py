"""The LSTM, its attention and the Kalman filter of sections 2 and 3."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from common.datasets.calce_inr import Label
from common.estimators.network_estimator import NetworkEstimator
from common.estimators.portable import Portable, beside
from common.filters.charge import ChargeNoise
from common.measurements import Run
from common.networks.attention import StepScore, softmax_over_steps, weighted_sum
from common.networks.backend import keras
from common.networks.checkpoint import Checkpoint
from common.networks.layers import SequenceLSTM
from common.networks.network import Architecture
from common.networks.recipe import LATER, Recipe
from common.networks.regressors import WindowRegressor
from common.normalisation import Scaling
from reproductions.zhang2022.stream import Zhang2022Stream

LABEL: Label = "nominal-start"  # Our choice.
START_PERCENT = 80  # Our choice: section 4 has runs from 80 and from 50 %.
SCALING: Scaling = "unit"  # Our choice: 0 to 1, by the range of the training runs.


@dataclass(frozen=True)
class Settings(Recipe):
    window: int = 50  # Section 2.2. The target is the SOC of the next sample.
    units: int = 128  # Section 2.2.
    attention: bool = True  # Section 2.2. False is the paper's plain LSTM.
    additive_score: bool = field(default=False, metadata=LATER)  # Section 2.2: a linear layer.
    join_last_state: bool = field(default=False, metadata=LATER)  # Our choice: the context alone.

    epochs: int = 200  # Section 2.2.
    batch_size: int = 64  # Section 2.2.
    loss: str = "mse"  # Equation 12.
    optimiser: str = "Adam"  # Section 2.2.
    learning_rate: float = 1e-3  # Our choice: the default of Keras, which the paper uses.
    shuffle: bool = field(default=True, metadata=LATER)  # Our choice: likewise.
    cosine_decay: bool = False  # Our choice: the paper names none of these four.
    l2: float = 0.0  # Our choice.
    clip_norm: float = 0.0  # Our choice.
    keep_best: bool = False  # Our choice.

    Q: float = 1e-5  # Section 3, where our copy reads 1e5. It has lost the minus signs.
    R: float = 1e-2  # Section 3, where our copy reads 1e2.
    P0: float = 1e-5  # Our choice: the same as Q.


def build_network(
    window: int, units: int, attention: bool, additive: bool = False, joined: bool = False
) -> keras.Model:
    """Figure 5: a window of (V, I, T) to the next sample's SOC."""
    x = keras.Input((window, 3))
    h, last_h, _ = SequenceLSTM(units, return_state=True)(x)  # Equations 4 to 9.
    if not attention:
        return keras.Model(x, keras.layers.Dense(1)(last_h))
    if additive:
        s = keras.layers.Dense(units, use_bias=False)(last_h)[:, None]
        e = StepScore()(keras.ops.tanh(keras.layers.Dense(units)(h) + s))
    else:
        # Equation 11. A linear score of the state s adds the same to every step, so it cancels.
        e = StepScore()(h)
    alpha = softmax_over_steps(e)  # Equation 11.
    c = weighted_sum(alpha, h)  # Equation 10.
    state = keras.ops.concatenate([c, last_h], axis=-1) if joined else c
    return keras.Model(x, keras.layers.Dense(1)(state))


class Zhang2022(NetworkEstimator[Settings]):
    """LSTM-attention-Kalman. Counted charge is the state equation (28), and the network's output
    is the measurement (29)."""

    method = "zhang2022"
    settings_type = Settings
    update_cost_s = 0.025

    def _regressor(self) -> WindowRegressor:
        s = self.settings
        shape = (s.window, s.units, s.attention, s.additive_score, s.join_last_state)
        return WindowRegressor(Architecture(build_network, shape), SCALING, s.window, lead=1)

    @property
    def noise(self) -> ChargeNoise:
        return ChargeNoise(self.settings.P0, self.settings.Q, self.settings.R)

    def _fit(self, runs: Sequence[Run], aside: Sequence[Run], checkpoint: Checkpoint) -> None:
        starts = self.regressor.starts([len(run) for run in runs])
        self.history = self.regressor.fit(
            *self._laid_end_to_end(runs), starts, None, self.settings, self.seed, checkpoint
        )

    def portable(self) -> Portable | None:
        s, network = self.settings, self.regressor.network
        if not s.attention or s.additive_score or s.join_last_state:
            return None
        (lstm,), (score,), (output,) = map(
            network.packed, (SequenceLSTM, StepScore, keras.layers.Dense)
        )
        constants: dict[str, Any] = {
            "window": s.window,
            "units": s.units,
            "lstm": lstm,
            "score": score,
        }
        constants |= {"output": output} | self.regressor.scaling_constants()
        sources = ("network", "charge_filter", beside(__file__))
        constants |= self._filter_constants()
        return self._portable(Zhang2022Stream, constants, *sources)
