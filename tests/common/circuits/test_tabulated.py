"""The two-RC cell: its fit against known truth, and its UKF against filterpy."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.signal
from filterpy import kalman as oracle

from common.circuits.tabulated import OCV, R0, R1, R2, lag_inputs, lagged, scan
from common.circuits.tabulated_fit import fit_cell
from common.datasets import lg_hg2, simulated
from common.estimators.ecm_ukf.stream import CellNoise, CellUkf
from common.stream import Constants


@pytest.fixture(scope="module")
def cycles():
    """Drives at 0 and 45 °C, each with its charge at 25 °C in the same log."""
    drives = [simulated.run(p, t) for p in ("DST", "US06", "FUDS") for t in (0, 45)]
    return [lg_hg2.Cycle(drive, simulated.charge_after(drive)).whole() for drive in drives]


@pytest.fixture(scope="module")
def cell(cycles):
    return fit_cell(cycles, 2.0)[0]


@pytest.mark.parametrize("decay", [0, 0.3, 0.9999])
def test_the_scan_is_scipys_filter(decay):
    drive = np.random.default_rng(0).normal(3, 1, (5000, 2))
    expected, _ = scipy.signal.lfilter([1], [1, -decay], drive, axis=0, zi=[[7 * decay] * 2])
    np.testing.assert_allclose(scan(np.full_like(drive, decay), drive, 7), expected)


def test_a_lag_follows_a_step_in_closed_form_at_uneven_intervals():
    interval_s = np.random.default_rng(0).uniform(0, 9, 50)
    lags = lagged(*lag_inputs(interval_s, np.full(50, -2.0), np.array([40.0]), 2.0))
    np.testing.assert_allclose(lags[:, 0], -2 * (1 - np.exp(-interval_s.cumsum() / 40)))


def test_each_temperature_in_a_log_gets_its_own_circuit(cell):
    assert cell.temperatures_c.tolist() == [0, 25, 45]
    middle = (cell.socs > 0.2) & (cell.socs < 0.9)
    for index in (0, 2):
        truth, elements = simulated.true_circuit(cell.temperatures_c[index]), cell.elements[index]
        assert elements[OCV, middle] == pytest.approx(truth.ocv(cell.socs[middle]), abs=0.012)
        assert elements[R0, middle] == pytest.approx(truth.r0_ohm, rel=0.08)
        assert elements[[R1, R2]].sum(axis=0)[middle] == pytest.approx(truth.r1_ohm, rel=0.35)
    assert (np.diff(cell.elements[:, OCV]) > 0).all()


def test_an_aged_run_gets_its_own_fade(training_runs):
    run = simulated.run("FUDS", 25)
    log = replace(run.measurements, current_a=0.92 * run.measurements.current_a)
    aged = replace(run, measurements=log, soc=1 - 0.92 * (1 - run.soc))
    _, fades = fit_cell([*training_runs, aged], 2.0)
    assert (1 + fades[1]) / (1 + fades[-1]) == pytest.approx(0.92, abs=0.01)


@pytest.mark.parametrize("is_stated", [True, False])
def test_a_capacity_for_each_temperature_is_stated_or_read_off_the_labels(training_runs, is_stated):
    runs = []
    for run in training_runs:
        capacity_ah = {10: 2.1, 25: 2.3}[run.temperature_c]
        soc = 1 - (1 - run.soc) * 2 / capacity_ah
        runs.append(replace(run, soc=soc, capacity_ah=capacity_ah if is_stated else 2.0))
    assert fit_cell(runs, 2.0)[0].capacities_ah == pytest.approx([2.1, 2.3], rel=0.005)


def test_the_ukf_is_filterpys(cell):
    cell = replace(cell, residuals_v=np.full_like(cell.residuals_v, 0.01))
    log, noise = simulated.run("BJDST", 10).measurements[900:1100], CellNoise(1e-8, 2.0, 0.3)
    variances = {f"ukf_{name}": value for name, value in noise._asdict().items()}
    ours = CellUkf(Constants(**cell.constants(), **variances, capacity_ah=2.0), 0.5)
    samples = np.stack([log.intervals_s(), log.voltage_v, log.current_a, log.temperature_c])
    ours.run(*samples[:, :1])
    lags = lagged(*lag_inputs(samples[0], log.current_a, cell.time_constants_s, 2.0))
    curves_v = cell.curves(log.temperature_c, cell.multipliers(log.current_a, lags))
    fades = cell.at(cell.thermal_fades, log.temperature_c) + cell.at(cell.fades, samples[3, 0])
    survives = np.exp(-1 / cell.time_constants_s)

    def measure(x, k):
        return [np.interp(x[0] - fades[k] * (1 - x[0]), cell.socs, curves_v[k]) + x[1] + x[2]]

    def move(x, _, k):
        return x * np.r_[1, survives] + [log.current_a[k] / 7200, 0, 0]

    points = oracle.MerweScaledSigmaPoints(3, alpha=1, beta=2, kappa=0)
    theirs = oracle.UnscentedKalmanFilter(3, 1, 1.0, measure, move, points)
    theirs.x, theirs.P = np.array(ours._state[:3]), np.zeros((3, 3))
    theirs.P[np.triu_indices(3)] = theirs.P.T[np.triu_indices(3)] = ours._state[3:]
    theirs.Q, theirs.R = np.diag(np.r_[1e-8, 0.003**2 * (1 - survives**2)]), 0.02**2
    expected = []
    for k in range(1, len(log)):
        theirs.predict(k=k)
        theirs.sigmas_f = points.sigma_points(theirs.x, theirs.P)  # So that they include Q.
        theirs.update(log.voltage_v[k], k=k)
        expected.append(theirs.x[0])
    np.testing.assert_allclose(ours.run(*samples[:, 1:]), expected, atol=1e-9)
