"""Two small fits that show what the paper's architecture can reach at all.

Both see the history that the paper's 500 steps hold, as means over spans of growing length. One
adds up a network for each input, as the paper adds up its branches. In the other, the inputs meet.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from common.estimators.network_estimator import NetworkEstimator
from common.measurements import Array, Measurements, Run
from common.networks.backend import keras
from common.networks.checkpoint import Checkpoint
from common.networks.network import Architecture
from common.networks.recipe import Recipe
from common.networks.regressors import WindowRegressor

# Where the spans end, in fiftieths of the history.
_EDGES = np.array([0, 1, 2, 3, 4, 6, 8, 11, 14, 18, 23, 29, 35, 42, 50])
_SPANS = len(_EDGES) - 1


@dataclass(frozen=True)
class ReferenceSettings(Recipe):
    added: bool = True
    history_samples: int = 50
    units: int = 96
    epochs: int = 60
    batch_size: int = 256
    learning_rate: float = 3e-3
    cosine_decay: bool = True


def build_network(units: int, added: bool) -> keras.Model:
    x = keras.Input((1, 3 * _SPANS))
    outputs = []
    for h in keras.ops.split(x[:, 0], 3 if added else 1, axis=-1):
        for _ in range(2):
            h = keras.layers.Dense(units, "relu")(h)
        outputs.append(h)
    return keras.Model(x, keras.layers.Dense(1)(keras.ops.concatenate(outputs, axis=-1)))


def lagged_means(signal: Array, history_samples: int) -> Array:
    """Of shape (samples, spans), newest first. The first sample stands in for earlier ones."""
    edges = _EDGES * history_samples // _EDGES[-1]
    totals = np.cumsum(np.pad(signal, (history_samples, 0), mode="edge"))
    at_edges = totals[history_samples + np.arange(len(signal))[:, None] - edges]
    return -np.diff(at_edges) / np.diff(edges)


class Reference(NetworkEstimator[ReferenceSettings]):
    method = "javid2021-reference"
    settings_type = ReferenceSettings
    update_cost_s = 0.002
    inputs = ("lagged_means",)

    def _regressor(self) -> WindowRegressor:
        sizes = self.settings.units, self.settings.added
        return WindowRegressor(Architecture(build_network, sizes), "z-score", 1)

    def features(self, measurements: Measurements) -> Array:
        signals = measurements.voltage_v, measurements.current_a, measurements.temperature_c
        return np.hstack(
            [lagged_means(signal, self.settings.history_samples) for signal in signals]
        )

    def _fit(self, runs: Sequence[Run], aside: Sequence[Run], checkpoint: Checkpoint) -> None:
        features, soc = self._laid_end_to_end(runs)
        self.history = self.regressor.fit(
            features, soc, np.arange(len(soc)), None, self.settings, self.seed, checkpoint
        )
