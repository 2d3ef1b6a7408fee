"""The LSTM of section 2.3 and the filter of section 3.3."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from common.estimators.network_estimator import NetworkEstimator
from common.filters.charge import ChargeNoise
from common.measurements import Array, Measurements, Run
from common.networks.backend import keras
from common.networks.checkpoint import Checkpoint
from common.networks.network import Architecture
from common.networks.regressors import SequenceRegressor
from common.windowing import split_at_random, window_starts
from reproductions.ni2020.export import Exports
from reproductions.ni2020.export.stream import SLOPE_LAGS, SLOPE_SPAN_S
from reproductions.ni2020.settings import SHARES, Settings


def build_network(units: int = 20) -> keras.Model:
    """Figure 3 and Algorithm 1: each step's (I, V, dV, T) to its SOC, in percent."""
    x = keras.Input((None, 4))
    a2 = keras.layers.LSTM(units, return_sequences=True)(x)  # Step 2: equations 1 and 2.
    w4, w3 = keras.layers.Dense(1), keras.layers.Dense(units)  # The order decides a seed's weights.
    a3 = w3(a2)  # Step 3, with no activation.
    y = w4(a3)  # Step 4.
    return keras.Model(x, y)


def features(measurements: Measurements) -> Array:
    """Section 2.1's inputs (I, V, dV, T). dV is the cycler's own where there is one."""
    slope, voltage_v = measurements.dvdt_v_per_s, measurements.voltage_v
    if slope is None:
        rows = np.arange(len(voltage_v))
        earlier_v = np.mean([voltage_v[np.maximum(rows - lag, 0)] for lag in SLOPE_LAGS], axis=0)
        slope = (voltage_v - earlier_v) / SLOPE_SPAN_S
    return np.column_stack([measurements.current_a, voltage_v, slope, measurements.temperature_c])


def split_sequences(runs: Sequence[Run], length: int, seed: int) -> list[Array]:
    """Section 2.3's training, validation and test sequences: their starts in the joined runs."""
    return split_at_random(window_starts([len(run) for run in runs], length, length), SHARES, seed)


class Ni2020(Exports, NetworkEstimator[Settings]):
    """LSTM+EKF. `NetworkEstimator` trains and runs it."""

    method = "ni2020"
    settings_type = Settings
    inputs = ("current_a", "voltage_v", "dvdt_v_per_s", "temperature_c")

    def _regressor(self) -> SequenceRegressor:
        """Section 2.3's sequences, on the z-scores of Algorithm 1's step 1. The regressor gives
        the network an input and an output for the LSTM's state, to carry that through a run."""
        s = self.settings
        network = Architecture(build_network, (s.units,))
        if not s.dense_layer:
            from reproductions.ni2020.studies import build_without_dense_layer

            network = Architecture(build_without_dense_layer, (s.units,))
        return SequenceRegressor(network, s.scaling, s.sequence, s.target_scale, s.lanes)

    @property
    def noise(self) -> ChargeNoise:
        """Equation 4 follows the network, with these variances. Both of its functions are linear,
        so the EKF is the plain Kalman filter of common/filters/charge.py."""
        return ChargeNoise(self.settings.P0, self.settings.Q, self.settings.R)

    def features(self, measurements: Measurements) -> Array:
        return features(measurements)

    def _fit(self, runs: Sequence[Run], aside: Sequence[Run], checkpoint: Checkpoint) -> None:
        """Step 5: minimise J, a batch's mean squared error plus `l2` times the squared weights."""
        s = self.settings
        fixed, validation, _ = split_sequences(runs, s.sequence, self.seed)
        # Not in the paper: `fresh_cuts` slides the cuts, but never into held-out sequences.
        run_starts = np.cumsum([len(run) for run in runs])
        slides = np.isin(fixed + s.sequence, np.setdiff1d(fixed, run_starts))

        def slid(rng: np.random.Generator) -> Array:
            moved = slides & (rng.random(len(fixed)) < 0.75)
            return fixed + moved * rng.integers(s.sequence, size=len(fixed))

        training = slid if s.fresh_cuts else fixed
        s = replace(s, keep_best=s.keep_best and len(validation) > 0)
        self.history = self.regressor.fit(
            *self._laid_end_to_end(runs), training, validation, s, self.seed, checkpoint
        )
