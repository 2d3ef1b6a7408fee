"""Figure 10: an LSTM with attention estimates the SOC, and a Kalman filter smooths that."""

from common.filters.charge import ChargeNoise
from common.networks.backend import keras
from common.networks.network import Architecture
from common.networks.regressors import WindowRegressor
from reproductions.zhang2022.export import Exports
from reproductions.zhang2022.settings import Settings


def build_network(window: int = 50, units: int = 128, attention: bool = True) -> keras.Model:
    """Figure 5: a window of (V, I, T) to the next sample's SOC. Its loss is equation 12."""
    x = keras.Input((window, 3))
    h = keras.layers.LSTM(units, return_sequences=attention)(x)  # Equations 4 to 9.
    if not attention:  # The plain LSTM that the tables compare with.
        return keras.Model(x, keras.layers.Dense(1)(h))
    # Equation 11. A linear score of the state s adds the same to every step, so s cancels.
    e = keras.layers.Dense(1)(h)
    alpha = keras.layers.Softmax(axis=1)(e)
    c = keras.layers.Dot(axes=1)([alpha, h])[:, 0]  # Equation 10.
    return keras.Model(x, keras.layers.Dense(1)(c))


class Zhang2022(Exports):
    """LSTM-attention-Kalman. The base classes train, store and export it."""

    method = "zhang2022"
    settings_type = Settings

    def _regressor(self) -> WindowRegressor:
        """Section 2.2's sliding window, on inputs that are scaled as in section 4."""
        s = self.settings
        network = Architecture(build_network, (s.window, s.units, s.attention))
        if s.is_a_variant:
            from reproductions.zhang2022.studies import variant

            network = variant(s)
        return WindowRegressor(network, s.scaling, s.window, lead=1)

    @property
    def noise(self) -> ChargeNoise:
        """Section 3's Kalman filter follows the network, with these variances. Equations 17, 18
        and 25 to 29 are in common/filters/charge.py."""
        return ChargeNoise(self.settings.P0, self.settings.Q, self.settings.R)
