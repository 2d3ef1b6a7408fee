"""The LSTM, its attention and the Kalman filter of sections 2 and 3."""

from typing import Any

from common.estimators.network_estimator import NetworkEstimator
from common.estimators.portable import Portable, beside
from common.filters.charge import ChargeNoise
from common.networks.attention import StepScore, softmax_over_steps, weighted_sum
from common.networks.backend import keras
from common.networks.layers import SequenceLSTM
from common.networks.network import Architecture
from common.networks.regressors import WindowRegressor
from reproductions.zhang2022.settings import Settings
from reproductions.zhang2022.stream import Zhang2022Stream


def build_network(
    window: int,
    units: int,
    attention: bool,
    additive: bool = False,
    joined: bool = False,
    across_steps: bool = False,
    plain_reads: str = "last-step",
    dropout: float = 0.0,
) -> keras.Model:
    """Figure 5: a window of (V, I, T) to the next sample's SOC."""
    x = keras.Input((window, 3))
    h, last_h, _ = SequenceLSTM(units, return_state=True)(x)  # Equations 4 to 9.
    if dropout:
        h, last_h = (keras.layers.Dropout(dropout)(each) for each in (h, last_h))
    if not attention:
        state = last_h if plain_reads == "last-step" else keras.ops.mean(h, axis=1)
        return keras.Model(x, keras.layers.Dense(1)(state))
    if additive:
        s = keras.layers.Dense(units, use_bias=False)(last_h)[:, None]
        e = StepScore()(keras.ops.tanh(keras.layers.Dense(units)(h) + s))
    elif across_steps:  # Each unit then has weights of its own.
        e = keras.layers.EinsumDense("bsu,st->btu", (window, units), bias_axes="t")(h)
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
        form = (s.additive_score, s.join_last_state, s.score_across_steps, s.plain_lstm_reads)
        architecture = Architecture(
            build_network, (s.window, s.units, s.attention, *form, s.dropout)
        )
        return WindowRegressor(architecture, s.scaling, s.window, lead=1)

    @property
    def noise(self) -> ChargeNoise:
        """Section 3's Kalman filter runs after the network with these variances. Its equations are
        in common/filters/charge.py."""
        return ChargeNoise(self.settings.P0, self.settings.Q, self.settings.R)

    def portable(self) -> Portable | None:
        """Not of the paper: the weights, packed for stream.py and stream.c."""
        s, network = self.settings, self.regressor.network
        if not s.attention or s.additive_score or s.join_last_state or s.score_across_steps:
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
