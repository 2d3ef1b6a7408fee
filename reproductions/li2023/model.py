"""Figure 2: stacked LSTM layers, then stacked self-attention, each with a residual connection."""

from common.estimators.network_estimator import NetworkEstimator
from common.networks.backend import keras
from common.networks.network import Architecture
from common.networks.regressors import WindowRegressor
from reproductions.li2023.export import Exports
from reproductions.li2023.settings import Settings


def build_network(
    time_step: int = 3,
    units: int = 64,
    heads: int = 2,
    lstm_layers: int = 2,
    attention_layers: int = 2,
    residual: bool = True,
    inputs: int = 3,
) -> keras.Model:
    """A window of (V, I, T) to its last sample's SOC. Table 2's baselines leave parts out."""
    h = x = keras.Input((time_step, inputs))
    # As in ResNet, a shortcut that changes width is a linear projection. With no LSTM this is the
    # embedding, and needs equation 7's Mish: attention alone is almost linear.
    shortcut = keras.layers.Dense(units, None if lstm_layers else "mish")(x)
    for _ in range(lstm_layers):
        # Its gates use equation 4's sigmoid, and its state equation 5's tanh.
        h = keras.layers.LSTM(units, return_sequences=True, unroll=True)(h)
        if residual:  # Section 3.3: the layer's input is added to its output.
            h = h + shortcut
            shortcut = h
    h = h if lstm_layers else shortcut
    for _ in range(attention_layers):
        # Equations 9, 10 and 11 are one head's scaled dot product, and 12 and 13 join the heads.
        attended = keras.layers.MultiHeadAttention(heads, units // heads)(h, h)
        h = attended + h if residual else attended
    return keras.Model(x, keras.layers.Dense(1)(h[:, -1]))


class Li2023(Exports, NetworkEstimator[Settings]):
    """LSTM-Attention-R. Past SOC is not an input. `fit_network` in common/networks/fitting.py
    trains it on shuffled windows, by stochastic gradient descent (equation 8) on the MSE
    (equation 1)."""

    method = "li2023"
    settings_type = Settings

    def _regressor(self) -> WindowRegressor:
        s = self.settings
        sizes = (s.time_step, s.units, s.heads, s.lstm_layers, s.attention_layers)
        network = Architecture(build_network, (*sizes, s.residual, len(self.inputs)))
        if s.residual and s.shortcut_per_stack:
            from reproductions.li2023.studies import build_with_long_shortcuts

            network = Architecture(build_with_long_shortcuts, (*sizes, len(self.inputs)))
        return WindowRegressor(network, s.scaling, s.time_step)
