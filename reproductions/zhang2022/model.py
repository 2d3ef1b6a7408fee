"""Figure 10: an LSTM with attention estimates the SOC, and a Kalman filter smooths that."""

from common.estimators.network_estimator import NetworkEstimator
from common.filters.charge import ChargeNoise
from common.networks.backend import keras
from common.networks.network import Architecture
from common.networks.regressors import WindowRegressor
from reproductions.zhang2022.export import Exports
from reproductions.zhang2022.settings import Settings


def build_network(window: int = 50, units: int = 128, attention: bool = True) -> keras.Model:
    """Figure 5: a window of (V, I, T) to the next sample's SOC."""
    x = keras.Input((window, 3))
    h = keras.layers.LSTM(units, return_sequences=attention)(x)  # Equations 4 to 9.
    if not attention:  # The plain LSTM that the tables compare with.
        return keras.Model(x, keras.layers.Dense(1)(h))
    # Equation 11. Its decoder state would add the same to each step's linear score, and so cancel.
    e = keras.layers.Dense(1)(h)
    alpha = keras.layers.Softmax(axis=1)(e)
    c = keras.layers.Dot(axes=1)([alpha, h])[:, 0]  # Equation 10.
    return keras.Model(x, keras.layers.Dense(1)(c))


class Zhang2022(Exports, NetworkEstimator[Settings]):
    """LSTM-attention-Kalman. `fit_network` in common/networks/fitting.py trains the network,
    with Adam on the mean squared error (equation 12). The filter needs no training."""

    method = "zhang2022"
    settings_type = Settings

    def _regressor(self) -> WindowRegressor:
        """Figure 3's sliding window, whose target lies one sample after its end."""
        s = self.settings
        network = Architecture(build_network, (s.window, s.units, s.attention))
        if s.is_a_variant:  # Never with the settings of the tables.
            from reproductions.zhang2022.studies import variant

            network = variant(s)
        return WindowRegressor(network, s.scaling, s.window, lead=1)

    @property
    def noise(self) -> ChargeNoise:
        """Section 3's Kalman filter follows the network, with these variances.
        Equations 17, 18 and 25 to 29 are in common/filters/charge.py; the rest derive them."""
        return ChargeNoise(self.settings.P0, self.settings.Q, self.settings.R)
