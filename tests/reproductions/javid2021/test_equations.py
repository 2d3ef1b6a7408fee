import numpy as np
import pytest

from common.normalisation import Scaler
from reproductions.javid2021.model import Settings, build_network
from tests.reproductions.by_hand import OUTPUTS, dense_weights, lstm_weights, samples


@pytest.mark.parametrize(("signal", "weight"), [(0, 1), (1, 10), (2, 100)])
def test_equations_1_to_8_give_each_signal_a_branch_of_its_own(signal, weight):
    network = build_network(units=(1,))
    network.set_weights([*lstm_weights(1) * 3, *dense_weights([1, 10, 100], 0.5)])
    found = np.ravel(network(samples(3, at=signal)))
    assert found == pytest.approx(weight * OUTPUTS + 0.5, rel=1e-5)


def test_equation_9_scales_from_minus_one_to_one():
    scaler = Scaler.fit(np.array([[2.5], [4.0], [4.5]]), Settings.scaling)
    assert scaler(np.array([[2.5], [3.0], [4.5]])).ravel().tolist() == [-1, -0.5, 1]
