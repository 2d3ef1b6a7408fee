import numpy as np
import pytest

from common.filters.charge import ChargeFilter
from common.normalisation import Scaler
from reproductions.ni2020.model import Ni2020, Settings, build_network
from tests.reproductions.by_hand import OUTPUTS, dense_weights, lstm_weights, samples


def test_step_1_gives_z_scores():
    scaler = Scaler.fit(np.array([[1.0], [5.0]]), Settings.scaling)
    assert scaler(np.array([[3.0], [7.0]])).ravel().tolist() == [0, 2]


def test_steps_2_to_4_are_an_lstm_and_two_linear_layers():
    network = build_network(units=1)
    network.set_weights([*lstm_weights(4), *dense_weights(-2, 0.1), *dense_weights(3, 50)])
    assert np.ravel(network(samples(4))) == pytest.approx(50.3 - 6 * OUTPUTS)


def test_equation_4_with_the_papers_variances():
    """P = 0.2 + 0.01 and R = 0.2, so the gain is 21/41."""
    kalman = ChargeFilter(2.0, Ni2020().noise, initial_soc=0.8)
    assert kalman.step(0, 0, 0.39) == pytest.approx(0.59)
