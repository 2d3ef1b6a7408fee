"""Small batches go to the compiled code many at a time, and an epoch may take several calls."""

import numpy as np
import pytest

from common.networks import fitting
from common.networks.backend import keras
from common.networks.checkpoint import Checkpoint
from common.networks.network import Architecture
from common.networks.recipe import Recipe


def one_weight():
    x = keras.Input((1,))
    return keras.Model(x, keras.layers.Dense(1, use_bias=False)(x))


def test_every_example_of_a_long_epoch_makes_one_update():
    """Under the absolute error, a weight that is far below its target rises by the rate."""
    count, rate = 2 * fitting._ROWS_IN_A_CALL + 5, 2.0**-10
    ones = np.ones((count, 1), np.float32)
    examples = fitting.Examples(lambda _: np.arange(count), lambda i: ([ones[i]], 100 * ones[i]))
    recipe = Recipe(epochs=2, batch_size=1, optimiser="SGD", learning_rate=rate, loss="mae")
    start = [np.zeros((1, 1), np.float32)]
    network, _ = fitting.fit_network(
        Architecture(one_weight, ()), examples, None, recipe, 0, Checkpoint(None), start
    )
    assert network.weights[0].item() / rate == pytest.approx(2 * count, abs=0.1)
