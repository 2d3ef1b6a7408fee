"""Figure 3: one LSTM branch for each of V, I and T, joined by one linear layer."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from common.estimators.network_estimator import NetworkEstimator
from common.measurements import Array, Run
from common.networks.backend import keras
from common.networks.checkpoint import Checkpoint
from common.networks.layers import stateful_lstm
from common.networks.network import Architecture
from common.networks.recipe import Recipe
from common.networks.regressors import SequenceRegressor
from common.windowing import window_starts
from reproductions.javid2021.roadam import RoAdam


@dataclass(frozen=True)
class Settings(Recipe):
    epochs: int = 500
    batch_size: int = 16  # Not given.
    optimiser: str = RoAdam.__name__
    learning_rate: float = 5e-4
    loss: str = "mae"
    sequence: int = 500
    units: tuple[int, ...] = (128, 8)
    # False gives the baseline: one branch that sees all three inputs.
    separate_branches: bool = True
    # See SequenceRegressor. With 2, each estimate has seen the last 250 to 500 samples.
    lanes: int = 2


def build_network(units: tuple[int, ...], separate_branches: bool) -> keras.Model:
    inputs = keras.Input((None, 3))
    branches = [inputs[:, :, i : i + 1] for i in range(3)] if separate_branches else [inputs]
    state = keras.Input((2 * sum(units) * len(branches),))
    used, outputs, next_states = 0, [], []
    for hidden in branches:
        for width in units:
            hidden, next_state = stateful_lstm(hidden, state[:, used : used + 2 * width])
            used += 2 * width
            next_states.append(next_state)
        outputs.append(hidden)
    soc = keras.layers.Dense(1)(keras.ops.concatenate(outputs, axis=-1))  # Equation 8.
    return keras.Model([inputs, state], [soc, keras.ops.concatenate(next_states, axis=-1)])


class Javid2021(NetworkEstimator[Settings]):
    """RoLSTM, with inputs in [-1, 1] (equation 9) and the MAE as its loss (equation 11)."""

    method = "javid2021"
    settings_type = Settings
    update_cost_s = 0.23

    def _regressor(self) -> SequenceRegressor:
        s = self.settings
        architecture = Architecture(build_network, (s.units, s.separate_branches))
        return SequenceRegressor(architecture, "symmetric", s.sequence, lanes=s.lanes)

    def _fit(self, runs: Sequence[Run], aside: Sequence[Run], checkpoint: Checkpoint) -> None:
        """The runs `aside` only give the held-out learning curve."""
        length, lengths = self.settings.sequence, [len(run) for run in runs]

        def fresh_cuts(rng: np.random.Generator) -> Array:
            """Each run cut at a random offset. The pieces at its ends slide inward to fit."""
            starts = [np.empty(0, int)]
            for first, samples in zip(np.cumsum(lengths) - lengths, lengths, strict=True):
                if samples >= length:
                    cuts = np.arange(-rng.integers(length), samples, length)
                    starts.append(first + np.clip(cuts, 0, samples - length))
            return np.concatenate(starts)

        watched = None
        if aside:
            starts = sum(lengths) + window_starts([len(run) for run in aside], length, length)
            watched = starts[:: -(-len(starts) // (2 * self.settings.batch_size))]
        features, soc = self._laid_end_to_end([*runs, *aside])
        self.history = self.regressor.fit(
            features, soc, fresh_cuts, watched, self.settings, self.seed, checkpoint
        )

    def _examples(self, samples: int) -> int:
        return int(1.1 * samples / self.settings.sequence) + 1
