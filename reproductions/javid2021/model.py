"""Figure 3: one LSTM branch for each of V, I and T, joined by one linear layer."""

from collections.abc import Sequence
from dataclasses import replace

from common.estimators.network_estimator import NetworkEstimator
from common.measurements import Run
from common.networks import sequences
from common.networks.backend import keras
from common.networks.checkpoint import Checkpoint
from common.networks.network import Architecture
from common.networks.objectives import WEIGHTED
from common.networks.regressors import SequenceRegressor
from reproductions.javid2021.export import Exports
from reproductions.javid2021.roadam import RoAdam
from reproductions.javid2021.settings import Settings

__all__ = ["Javid2021", "RoAdam", "Settings"]  # Importing RoAdam registers it with Keras.


def build_network(units: tuple[int, ...] = (128, 8), separate_branches: bool = True) -> keras.Model:
    """Each step's (V, I, T) to its SOC. With one branch for all three, it is the plain LSTM."""
    x = keras.Input((None, 3))
    branches = [x[:, :, i : i + 1] for i in range(3)] if separate_branches else [x]
    outputs = []
    for h in branches:
        for width in units:
            h = keras.layers.LSTM(width, return_sequences=True)(h)  # Equations 1 to 7.
        outputs.append(h)
    h = keras.ops.concatenate(outputs, axis=-1)
    return keras.Model(x, keras.layers.Dense(1)(h))  # Equation 8.


class Javid2021(Exports, NetworkEstimator[Settings]):
    """RoLSTM. It trains on the MAE (equation 11), with roadam.py (equations 10 and 12).
    `NetworkEstimator` trains and runs it."""

    method = "javid2021"
    settings_type = Settings

    def _regressor(self) -> SequenceRegressor:
        """Section 4.2.1's sequences, on inputs that are scaled by equation 9."""
        s = self.settings
        network = Architecture(build_network, (s.units, s.separate_branches))
        if s.head_units:
            from reproductions.javid2021.studies import build_with_dense_layer

            network = Architecture(build_with_dense_layer, (*network.arguments, s.head_units))
        return SequenceRegressor(network, s.scaling, s.sequence, lanes=s.lanes)

    def _fit(self, runs: Sequence[Run], aside: Sequence[Run], checkpoint: Checkpoint) -> None:
        if self.settings.learns == "whole-run":
            self._fit_whole_runs(runs, checkpoint)
        else:
            super()._fit(runs, aside, checkpoint)

    def _fit_whole_runs(self, runs: Sequence[Run], checkpoint: Checkpoint) -> None:
        """For the A123 cell: each sequence begins in the state that the one before ended in."""
        s, (features, soc) = self.settings, self._laid_end_to_end(runs)
        sizes = [len(run) for run in runs], s.sequence, self.regressor.state_size
        recipe = replace(s, loss=WEIGHTED + s.loss, shuffle=False)
        self.history = self.regressor.fit_examples(
            features,
            lambda x: sequences.whole_runs(x, soc, *sizes, s.batch_size),
            recipe,
            self.seed,
            checkpoint,
        )
