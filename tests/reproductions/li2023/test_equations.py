import numpy as np
import pytest

from reproductions.li2023.model import build_network
from tests.reproductions.by_hand import INPUTS, OUTPUTS, dense_weights, lstm_weights, samples

SMALLEST = {"time_step": 2, "units": 1, "heads": 1, "lstm_layers": 1, "inputs": 1}


def output(network, **by_kind):
    for layer in filter(lambda layer: layer.weights, network.layers):
        shapes = [weight.shape for weight in layer.weights]
        layer.set_weights(list(map(np.reshape, by_kind[type(layer).__name__], shapes)))
    return float(network(samples(1))[0, 0])


def test_a_shortcut_adds_the_layers_input():
    network = build_network(**SMALLEST, attention_layers=0)
    found = output(network, LSTM=lstm_weights(1), Dense=dense_weights(1, 0))
    assert found == pytest.approx(OUTPUTS[1] + INPUTS[1], abs=1e-5)


def test_equations_10_to_13_weigh_the_values_by_the_similarity():
    """The query is 1 and the keys differ by ln 3, so the weights are 1/4 and 3/4."""
    query, key, value, joined = (0, 1), (np.log(3) / np.ptp(OUTPUTS), 0), (2, 0), (1, 0.1)
    found = output(
        build_network(**SMALLEST, attention_layers=1, residual=False),
        LSTM=lstm_weights(1),
        MultiHeadAttention=[*query, *key, *value, *joined],
        Dense=dense_weights(1, 0),
    )
    assert found == pytest.approx(2 * 0.220788 + 0.1, abs=1e-5)
