import numpy as np
import pytest

from common.filters.charge import ChargeFilter, ChargeNoise
from reproductions.zhang2022.model import build_network
from tests.reproductions.by_hand import OUTPUTS, dense_weights, lstm_weights, samples


def test_equations_4_to_9_give_the_plain_lstms_output():
    network = build_network(window=2, units=1, attention=False)
    network.set_weights([*lstm_weights(3), *dense_weights(2, 0.1)])
    assert float(network(samples(3))[0, 0]) == pytest.approx(2 * 0.231059 + 0.1, abs=1e-5)


def test_equations_10_and_11_weigh_the_steps():
    """Scores that differ by ln 3 give weights of a quarter and three quarters."""
    network, slope = build_network(window=2, units=1), np.log(3) / np.ptp(OUTPUTS)
    network.set_weights([*lstm_weights(3), *dense_weights(slope, 7), *dense_weights(1, 0)])
    assert float(network(samples(3))[0, 0]) == pytest.approx(0.220788, abs=1e-5)


def test_equations_25_to_29_count_the_charge_and_then_correct_it():
    kalman = ChargeFilter(2.0, ChargeNoise(P0=1, Q=1, R=2), initial_soc=0.8)
    # P = 2, so K = 1/2, and P becomes 1 again.
    assert kalman.step(0, -7.2, 0.6) == pytest.approx(0.7)
    # 7.2 A for 100 s take a tenth of 2 Ah.
    assert kalman.step(100, 0, 0.5) == pytest.approx(0.55)
    assert pytest.approx(1) == kalman.P
