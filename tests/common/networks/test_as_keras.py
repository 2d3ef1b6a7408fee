"""Our training loop and layers do what Keras's own would."""

from dataclasses import replace

import numpy as np
import pytest

from common.networks.backend import keras
from common.networks.checkpoint import Checkpoint
from common.networks.fitting import Examples, fit_network
from common.networks.gru import SequenceGRU
from common.networks.layers import SequenceLSTM
from common.networks.network import Architecture
from common.networks.recipe import Recipe
from common.networks.rnn import SequenceRNN
from reproductions import api

RNG = np.random.default_rng(0)
X = RNG.normal(1, 2, (100, 3)).astype(np.float32)
Y = (X @ [[1.0], [-2], [0.5]]).astype(np.float32)
EXAMPLES = Examples(lambda _: np.arange(len(X)), lambda rows: ([X[rows]], Y[rows]))
TINY = {"units": 8, "updates_per_epoch": 3, "cosine_decay": False}


def build(dropout, normalised):
    x = keras.Input((3,))
    penalties = {"kernel_regularizer": "l2", "activity_regularizer": "l1"} if normalised else {}
    hidden = keras.layers.Dense(16, "tanh", **penalties)(x)
    if normalised:
        hidden = keras.layers.BatchNormalization(momentum=0.8)(hidden)
    return keras.Model(x, keras.layers.Dense(1)(keras.layers.Dropout(dropout)(hidden)))


def ours_and_theirs(architecture, recipe):
    network, curves = fit_network(architecture, EXAMPLES, None, recipe, 0, Checkpoint(None))
    model = architecture.build()
    model.set_weights(architecture.first_weights(0))
    model.compile(keras.optimizers.SGD(recipe.learning_rate), recipe.loss)
    history = model.fit(X, Y, recipe.batch_size, recipe.epochs, verbose=0, shuffle=False)
    return (network.weights, curves["loss"]), (model.get_weights(), history.history["loss"])


@pytest.mark.parametrize(("normalised", "batch"), [(True, 32), (False, 3)])
def test_the_loop_gives_the_weights_of_model_fit(normalised, batch):
    """With batch statistics, penalties and a short last batch, and with many batches in a call."""
    recipe = Recipe(3, batch, optimiser="SGD", learning_rate=0.02, loss="huber", shuffle=False)
    ours, theirs = ours_and_theirs(Architecture(build, (0.0, normalised)), recipe)
    assert ours[1] == pytest.approx(theirs[1], rel=1e-4)
    for own, other in zip(ours[0], theirs[0], strict=True):
        np.testing.assert_allclose(own, other, atol=1e-4)


@pytest.mark.slow
def test_dropout_acts_as_in_model_fit_and_follows_the_seed():
    """The masks are others than Keras's, so only the mean loss can agree."""
    recipe = Recipe(60, 32, optimiser="SGD", learning_rate=0.0, shuffle=False)
    architecture = Architecture(build, (0.95, True))
    ours, theirs = ours_and_theirs(architecture, recipe)
    assert np.mean(ours[1]) == pytest.approx(np.mean(theirs[1]), rel=0.08)
    assert len(set(ours[1])) == 60 and np.mean(ours[1]) > 1.3 * np.mean(Y**2)
    assert (
        fit_network(architecture, EXAMPLES, None, recipe, 0, Checkpoint(None))[1]["loss"] == ours[1]
    )


@pytest.mark.parametrize("fast", [SequenceLSTM, SequenceGRU, SequenceRNN])
@pytest.mark.parametrize(
    "options", [{"activation": "relu"}, {"use_bias": False}, {"go_backwards": True}]
)
def test_a_recurrent_layer_honours_its_options(fast, options):
    x, stock = X[:12].reshape(2, 6, 3), fast.__bases__[1](4, return_sequences=True, **options)
    ours = fast.from_config(stock.get_config())
    expected = stock(x)
    ours.build(x.shape)
    ours.set_weights(stock.get_weights())
    np.testing.assert_allclose(ours(x), expected, atol=1e-5)


def test_patience_stops_when_the_validation_loss_no_longer_falls(training_runs, test_run):
    opposite = replace(test_run, soc=-9 - test_run.soc)
    model = api.new_estimator("fnn", epochs=50, patience=2, **TINY)
    curve = model.fit(training_runs, aside=[opposite]).history["validation_loss"]
    assert len(curve) == np.argmin(curve) + 3 < 50
