"""Section 1's online mode: estimate a block of samples, then make one RoAdam step on its true SOC.

It needs the true SOC during the test, so it is no estimator, and only `online_study.py` runs it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from common.estimators.network_estimator import NetworkEstimator
from common.measurements import Array, Run
from common.networks.backend import USE_XLA, tf
from common.networks.network import pad_rows
from reproductions.javid2021.roadam import RoAdam


def tuned_online(
    trained: NetworkEstimator[Any], runs: Sequence[Run], block: int, learning_rate: float
) -> list[Array]:
    """Each run's estimate. It begins from the trained weights, and carries the state throughout."""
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


def last_true_soc(run: Run, block: int) -> Array:
    """The control with no network: the true SOC before each block, or at the start, is held."""
    return run.soc[np.maximum(np.arange(len(run)) // block * block - 1, 0)]


def _blocks(values: Array, block: int) -> Array:
    """Batches of one. Zeros fill the last, which is harmless: no estimate follows its step."""
    count = -(-len(values) // block)
    return pad_rows(values, count * block).astype(np.float32).reshape(count, 1, block, -1)
