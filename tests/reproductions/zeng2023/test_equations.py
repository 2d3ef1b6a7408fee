import numpy as np
import pytest

from common.circuits.one_rc import Circuit, OcvCurve
from common.circuits.one_rc_batch import filter_logs
from common.circuits.one_rc_ukf import CircuitUkf, UkfNoise
from common.measurements import Measurements
from reproductions import api
from reproductions.zeng2023.model import EQUATION_15, build_network, ukf_soc
from tests.reproductions.by_hand import dense_weights, lstm_weights, samples

# 3 V when empty and 4 V when full, with a time constant that halves Up in 100 s.
LINEAR = Circuit(
    OcvCurve.through(np.array([0.0, 1]), np.array([3.0, 4])), 0.1, 0.2, 500 / np.log(2)
)


def log_of(voltage_v):
    return Measurements(np.array([0, 100]), np.array(voltage_v), np.full(2, -1), np.full(2, 25))


def test_equation_15_at_three_points():
    assert EQUATION_15([0, 0.5, 1]) == pytest.approx([3.271, 3.67175, 4.18])


def test_equation_3_predicts_the_voltage_so_that_nothing_is_corrected():
    """1 A for 100 s takes a tenth of 1000 As, and builds up half of 0.2 V behind R0's 0.1 V."""
    ukf = CircuitUkf([LINEAR], 1000 / 3600, UkfNoise((1e-4, 1e-4), (0, 0), 1e-4))
    assert ukf_soc(ukf, log_of([3.7, 3.5]), 0.8) == pytest.approx([0.8, 0.7])


def test_the_update_shares_a_misfit_by_the_variances():
    """The SOC has a quarter of the voltage's variance, so it takes a quarter of 40 mV."""
    ukf = CircuitUkf([LINEAR], 1, UkfNoise((1e-4, 1e-4), (0, 0), 2e-4))
    assert ukf_soc(ukf, log_of([3.74, 3.5]), 0.8)[0] == pytest.approx(0.81)


@pytest.mark.parametrize("start", [0.6, None])
def test_the_fast_filter_is_the_readable_one(test_run, start):
    ukf, log = api.load_model("zeng2023").ukf, test_run.measurements[:1500]
    assert filter_logs(ukf, [log], [start])[0] == pytest.approx(ukf_soc(ukf, log, start), abs=1e-9)


def test_equation_14_gives_the_second_networks_output():
    network = build_network(window=2, units=1, layers=1)
    network.set_weights([*lstm_weights(2), *dense_weights(2, 0.1)])
    assert float(network(samples(2))[0, 0]) == pytest.approx(2 * 0.231059 + 0.1, abs=1e-5)
