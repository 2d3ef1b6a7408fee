from dataclasses import replace

import numpy as np
import pytest
from filterpy import kalman as oracle

from common.circuits.one_rc import OcvCurve
from common.circuits.one_rc_batch import filter_logs
from common.circuits.one_rc_fit import (
    fit_circuit,
    fit_circuit_for_each_temperature,
    ocv_from_slow_legs,
    rls_trajectory,
)
from common.circuits.one_rc_ukf import CircuitUkf, UkfNoise
from common.datasets import simulated
from common.filters.charge import ChargeFilter, ChargeNoise
from common.filters.kalman import ExtendedKalmanFilter, KalmanFilter
from common.filters.rls import RecursiveLeastSquares
from common.filters.unscented import UnscentedKalmanFilter

F, B = np.array([[1, 0.1], [0, 0.9]]), np.array([[0.0], [0.5]])
X0, P0, Q = np.array([0.3, -0.2]), np.array([[0.5, 0.1], [0.1, 0.2]]), np.diag([1e-3, 1e-2])
NOISE = UkfNoise((1e-2, 1e-4), (1e-9, 1e-7), 1e-5)


def swing(x):
    return np.stack([x[..., 0] + 0.1 * x[..., 1], x[..., 1] - 0.1 * np.sin(x[..., 0])], axis=-1)


def sense(x):
    return np.sin(x[..., :1]) + x[..., 1:] ** 2


def test_kalman_filter_equals_filterpy():
    H, R, rng = np.array([[1.0, 0.2]]), np.array([[0.1]]), np.random.default_rng(0)
    ours, theirs = KalmanFilter(F, H, X0, P0, Q, R, B), oracle.KalmanFilter(2, 1, 1)
    theirs.x, theirs.P, theirs.F, theirs.H, theirs.Q, theirs.R, theirs.B = X0, P0, F, H, Q, R, B
    for u, z in rng.normal(size=(100, 2, 1)):
        for kalman in (ours, theirs):
            kalman.predict(u)
            kalman.update(z)
    np.testing.assert_allclose(ours.x, theirs.x)
    np.testing.assert_allclose(ours.P, theirs.P)


def test_extended_filter_equals_filterpy():
    def H(x):
        return np.array([[np.cos(x[0]), 2 * x[1]]])

    ours = ExtendedKalmanFilter(lambda x: F @ x, lambda _: F, sense, H, X0, P0, Q, np.eye(1))
    theirs = oracle.ExtendedKalmanFilter(2, 1)
    theirs.x, theirs.P, theirs.F, theirs.Q = X0, P0, F, Q
    for z in np.random.default_rng(0).normal(size=(100, 1)):
        ours.predict(), theirs.predict()
        ours.update(z), theirs.update(z, H, sense)
    np.testing.assert_allclose(ours.x, theirs.x)
    np.testing.assert_allclose(ours.P, theirs.P)


@pytest.mark.parametrize("alpha", [1.0, 0.1])
def test_unscented_filter_equals_filterpy(alpha):
    points = oracle.MerweScaledSigmaPoints(2, alpha, 2.0, 0.0)
    theirs = oracle.UnscentedKalmanFilter(2, 1, 1.0, sense, lambda x, _: swing(x), points)
    theirs.x, theirs.P, theirs.Q = X0, P0, Q
    ours = UnscentedKalmanFilter(swing, sense, X0, P0, Q, np.eye(1), alpha)
    for z in np.random.default_rng(0).normal(0, 0.3, (60, 1)):
        ours.predict(), theirs.predict()
        theirs.sigmas_f = points.sigma_points(theirs.x, theirs.P)  # Redrawn, as ours are.
        ours.update(z), theirs.update(z)
    np.testing.assert_allclose(ours.x, theirs.x, atol=1e-9)
    np.testing.assert_allclose(ours.P, theirs.P, atol=1e-9)


@pytest.mark.parametrize("H", [np.array([[1.0, 0.2]]), np.array([[1.0, 0.2], [0.3, -1.0]])])
def test_a_batch_of_unscented_filters_is_the_kalman_filter_on_a_linear_system(H):
    R, rng = 0.1 * np.eye(len(H)), np.random.default_rng(1)
    starts = rng.normal(size=(3, 2))
    batch = UnscentedKalmanFilter(lambda X: X @ F.T, lambda X: X @ H.T, starts, P0, Q, R)
    singles = [KalmanFilter(F, H, x, P0, Q, R) for x in starts]
    for readings in rng.normal(size=(50, 3, len(H))):
        for kalman, z in ((batch, readings), *zip(singles, readings, strict=True)):
            kalman.predict()
            kalman.update(z)
    np.testing.assert_allclose(batch.x, [kalman.x for kalman in singles])
    np.testing.assert_allclose(batch.P, [kalman.P for kalman in singles])


def test_covariance_stays_symmetric_and_positive_definite_over_a_million_steps():
    """The million steps run as 100 stretches side by side. Each must end at the exact covariance
    that the next one starts from, so no rounding is carried along."""
    q1, q2, r, stretch = 1e-14, 1e-10, 1e-10, 10_000
    (a, b), (_, d) = P0.tolist()
    exact = [P0]
    for step in range(1, 1_000_001):
        a, b, d = a + q1, 0.99 * b, 0.99**2 * d + q2
        s = a + 2 * b + d + r
        a, b, d = a - (a + b) ** 2 / s, b - (a + b) * (b + d) / s, d - (b + d) ** 2 / s
        if step % stretch == 0:
            exact.append([[a, b], [b, d]])
    H, starts = np.array([[1.0], [1.0]]), np.zeros((100, 2))
    ukf = UnscentedKalmanFilter(
        lambda X: X * [1, 0.99], lambda X: X @ H, starts, exact[:-1], np.diag([q1, q2]), [[r]]
    )
    for step, z in enumerate(np.random.default_rng(0).normal(0, 1e-5, (stretch, 100, 1))):
        ukf.predict()
        ukf.update(z)
        if step % 1000 == 999:
            assert (ukf.P.mT == ukf.P).all() and np.linalg.eigvalsh(ukf.P).min() > 0
    np.testing.assert_allclose(ukf.P, exact[1:], rtol=1e-6)


def test_unscented_filter_repairs_a_singular_covariance():
    ukf = UnscentedKalmanFilter(swing, sense, X0, np.ones((2, 2)), Q, np.eye(1))
    ukf.predict()
    assert np.linalg.eigvalsh(ukf.P).min() > 0


def test_charge_filter_equals_filterpy(test_run):
    log, noise = test_run.measurements[:300], ChargeNoise(0.2, 1e-5, 1e-2)
    measured = np.random.default_rng(0).normal(test_run.soc[:300], 0.02)
    theirs, expected = oracle.KalmanFilter(1, 1, 1), []
    theirs.x[:], theirs.H[:], theirs.B = 0.6, 1, np.eye(1)
    theirs.P[:], theirs.Q[:], theirs.R[:] = noise
    for previous_a, z in zip([0, *log.current_a[:-1]], measured, strict=True):
        theirs.predict(np.array([[previous_a / 3600 / 2.0]]))
        theirs.update(z)
        expected.append(theirs.x.item())
    np.testing.assert_allclose(ChargeFilter(2.0, noise, 0.6).run(log, measured), expected)


def test_rls_equals_least_squares():
    rng = np.random.default_rng(0)
    phi, d, rls = rng.normal(size=(200, 3)), rng.normal(size=200), RecursiveLeastSquares(3)
    *_, theta = map(rls.update, phi, d)
    np.testing.assert_allclose(theta, np.linalg.lstsq(phi, d)[0], atol=1e-7)


@pytest.mark.parametrize("temperature_c", [0, 25])
def test_both_identifications_recover_the_simulated_circuit(temperature_c):
    truth = simulated.true_circuit(temperature_c)
    expected = [truth.r0_ohm, truth.r1_ohm, truth.c1_f]
    by_rls = rls_trajectory(simulated.run("FUDS", temperature_c, noise=0), truth.ocv)[-1]
    np.testing.assert_allclose(by_rls, expected, rtol=0.03)
    fitted = fit_circuit([simulated.run("FUDS", temperature_c)])
    np.testing.assert_allclose([fitted.r0_ohm, fitted.r1_ohm, fitted.c1_f], expected, rtol=0.03)
    soc = np.linspace(0.1, 0.95)
    np.testing.assert_allclose(fitted.ocv(soc), simulated.open_circuit_voltage(soc), atol=0.003)


def test_a_temperature_with_only_a_rest_gets_no_circuit(test_run):
    cold = simulated.run("DST", 0)
    rest = replace(cold, measurements=cold.measurements[:4], soc=cold.soc[:4])
    (circuit,) = fit_circuit_for_each_temperature([rest, test_run])
    assert circuit.temperature_c == pytest.approx(25, abs=0.1)


def test_a_flat_end_of_a_curve_goes_on_at_the_mean_slope_and_a_steep_one_at_its_own():
    soc = np.array([0.2, 0.3, 0.9, 1.0])
    ocv = OcvCurve.through(soc, np.array([3.4, 3.4, 3.9, 4.2])).with_steep_ends()
    np.testing.assert_allclose(ocv(np.array([0.1, *soc, 1.1])), [3.3, 3.4, 3.4, 3.9, 4.2, 4.5])
    ocv = OcvCurve.through(soc, np.array([3.1, 3.4, 3.9, 3.9])).with_steep_ends()
    np.testing.assert_allclose(ocv(np.array([0.1, 1.1])), [2.8, 4.0])


def test_slow_legs_give_the_true_ocv():
    ocv = ocv_from_slow_legs([simulated.run(p, 25) for p in ("OCV-charge", "OCV-discharge")])
    soc = np.linspace(0.1, 0.95)
    np.testing.assert_allclose(ocv(soc), simulated.open_circuit_voltage(soc), atol=0.003)


def test_circuit_ukf_finds_the_true_soc_from_a_wrong_start_at_each_temperature():
    runs = [simulated.run("FUDS", 0), simulated.run("DST", 45, 0.5)]
    ukf = CircuitUkf([simulated.true_circuit(t) for t in (0, 45)], 2.0, NOISE)
    estimates = filter_logs(ukf, [run.measurements for run in runs], [0.6, 0.9])
    for run, soc in zip(runs, estimates, strict=True):
        assert np.abs(soc - run.soc)[200:].max() < 0.005


def test_circuit_ukf_equals_filterpy(test_run):
    cell, log = simulated.true_circuit(25), test_run.measurements[:400]

    def f(x, interval_s, current_a):
        fade = np.exp(-interval_s / cell.tau_s)
        charged = current_a * interval_s / 7200
        return np.array([x[0] + charged, fade * x[1] + cell.r1_ohm * (1 - fade) * current_a])

    def h(x, current_a):
        return np.array([cell.ocv(x[0]) + x[1] + cell.r0_ohm * current_a])

    points = oracle.MerweScaledSigmaPoints(2, 1.0, 2.0, 0.0)
    theirs, expected = oracle.UnscentedKalmanFilter(2, 1, 1.0, h, f, points), []
    theirs.x, theirs.R = np.array([0.6, 0]), np.array([[NOISE.R]])
    theirs.P, theirs.Q = np.diag(NOISE.P0), np.diag(NOISE.Q)
    for row in range(len(log)):
        theirs.predict(dt=float(row > 0), current_a=log.current_a[row - 1])
        theirs.sigmas_f = points.sigma_points(theirs.x, theirs.P)  # Redrawn, as ours are.
        theirs.update(log.voltage_v[row], current_a=log.current_a[row])
        expected.append(theirs.x[0])
    ukf = CircuitUkf([cell], 2.0, NOISE)
    for soc in (*filter_logs(ukf, [log], [0.6]), *filter_logs(ukf, [log] * 40, [0.6] * 40)):
        np.testing.assert_allclose(soc, expected, atol=1e-9)
