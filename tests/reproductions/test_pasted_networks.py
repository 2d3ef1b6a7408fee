"""A paper's network function, pasted into a script that has only Keras, is our model."""

import importlib
import inspect

import numpy as np
import pytest

from common.networks.backend import keras
from reproductions import api
from reproductions.suite.registry import PAPERS


@pytest.mark.parametrize("paper", PAPERS)
def test_the_pasted_function_takes_the_stored_weights_and_gives_our_outputs(paper):
    ours = importlib.import_module(f"reproductions.{paper}.model").build_network
    exec(inspect.getsource(ours), script := {"keras": keras})
    pasted, regressor = script["build_network"](), api.load_model(paper).regressors()[0]
    assert all(type(layer).__module__.startswith("keras.") for layer in pasted.layers)
    pasted.set_weights(regressor.network.weights)
    _, steps, inputs = pasted.input_shape
    x = np.random.default_rng(0).uniform(size=(2, steps or 30, inputs)).astype(np.float32)
    state = [np.zeros((2, regressor.state_size), np.float32)] if steps is None else []
    np.testing.assert_allclose(regressor.network(x, *state)[0], pasted(x), rtol=1e-4, atol=1e-4)
