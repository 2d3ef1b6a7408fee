"""Figure 3: one LSTM branch for each of V, I and T, joined by one linear layer."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from common.estimators.network_estimator import NetworkEstimator
from common.measurements import Array, Run
from common.networks import sequences
from common.networks.backend import USE_XLA, keras, tf
from common.networks.checkpoint import Checkpoint
from common.networks.network import Architecture, pad_rows
from common.networks.objectives import WEIGHTED
from common.networks.regressors import SequenceRegressor
from reproductions.javid2021.export import Exports
from reproductions.javid2021.roadam import RoAdam
from reproductions.javid2021.settings import Settings

__all__ = ["Javid2021", "RoAdam", "Settings"]  # Importing RoAdam registers it with Keras.


def build_network(units: tuple[int, ...] = (128, 8), separate_branches: bool = True) -> keras.Model:
    """Each step's (V, I, T) to its SOC. One branch for all three is our control."""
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
    """RoLSTM. `NetworkEstimator` cuts the runs into windows, and minimises the MAE of every step
    (equation 11) with roadam.py (equations 10 and 12). settings.py names both."""

    method = "javid2021"
    settings_type = Settings

    def _regressor(self) -> SequenceRegressor:
        """Section 4.2.1's windows of 500 samples, with each input scaled by equation 9. The
        regressor gives the network an input and an output for the LSTMs' state."""
        s = self.settings
        network = Architecture(build_network, (s.units, s.separate_branches))
        if s.head_units:  # A variant that departs from equation 8.
            from reproductions.javid2021.studies import build_with_dense_layer

            network = Architecture(build_with_dense_layer, (*network.arguments, s.head_units))
        return SequenceRegressor(network, s.scaling, s.sequence, lanes=s.lanes)

    def _fit(self, runs: Sequence[Run], aside: Sequence[Run], checkpoint: Checkpoint) -> None:
        if self.settings.learns == "whole-run":
            self._fit_whole_runs(runs, checkpoint)
        else:
            super()._fit(runs, aside, checkpoint)

    def _fit_whole_runs(self, runs: Sequence[Run], checkpoint: Checkpoint) -> None:
        """For the A123 cell: each window begins in the state that the one before ended in."""
        s, (features, soc) = self.settings, self._laid_end_to_end(runs)
        sizes = [len(run) for run in runs], s.sequence, self.regressor.state_size
        recipe = replace(s, loss=WEIGHTED + s.loss, shuffle=False)
        self.regressor.fit_scaler(features)
        examples = sequences.whole_runs(self.regressor.scaler(features), soc, *sizes, s.batch_size)
        self.history = self.regressor.train(examples, None, recipe, self.seed, checkpoint)


def tuned_online(
    trained: NetworkEstimator[Any], runs: Sequence[Run], block: int, learning_rate: float
) -> list[Array]:
    """Section 1's online mode: estimate a block of samples, then make one RoAdam step on its true
    SOC. A BMS does not have the true SOC, so our tables do not use this.

    Each run begins from the trained weights, and carries the state throughout.
    """
    regressor = trained.regressor
    network, roadam = regressor.architecture.build(), RoAdam(learning_rate)
    weights = network.trainable_variables
    roadam.build(weights)
    unused_roadam = [variable.numpy() for variable in roadam.variables]

    @tf.function(jit_compile=USE_XLA, autograph=False)
    def estimate_then_learn(x: Any, true_soc: Any, state: Any) -> Any:
        with tf.GradientTape() as tape:
            soc, state = network([x, state])  # Equations 1 to 8.
            loss = tf.reduce_mean(tf.abs(true_soc - soc))  # Equation 11.
        roadam.observe_loss(loss)  # Equation 12.
        roadam.apply(tape.gradient(loss, weights), weights)  # Equation 10.
        return soc, state

    def through(run: Run) -> Array:
        network.set_weights(regressor.network.weights)
        roadam.set_weights(unused_roadam)
        x = regressor.scaler(trained.features(run.measurements))  # Equation 9.
        state, estimates = tf.zeros((1, regressor.state_size)), []
        for inputs, true_soc in zip(_blocks(x, block), _blocks(run.soc, block), strict=True):
            soc, state = estimate_then_learn(inputs, true_soc, state)
            estimates.append(soc.numpy().ravel())
        return np.concatenate(estimates)[: len(run)]

    return [through(run) for run in runs]


def _blocks(values: Array, block: int) -> Array:
    """Batches of one. Zeros fill the last, which is harmless: no estimate follows its step."""
    count = -(-len(values) // block)
    return pad_rows(values, count * block).astype(np.float32).reshape(count, 1, block, -1)
