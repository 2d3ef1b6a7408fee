"""`fusion`, `ecm-ukf` and `coulomb` on logs with charges, faults and age, on the simulated cell."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from common.datasets import simulated
from common.metrics import rmse
from common.support.errors import InputError
from reproductions import api
from tests.common.service.fusion.conftest import cycles


def test_it_is_small_and_its_band_covers_and_is_narrow(fusion, service):
    soc, sigma = fusion.estimate_with_sigma(service.measurements)
    assert fusion.parameters <= 20_000 and rmse(soc, service.soc) < 0.004
    assert np.mean(np.abs(soc - service.soc) <= 1.96 * sigma) > 0.9 and np.median(sigma) < 0.01


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("offset_a", "gain", "bias_v"), [(0.1, 0, 0), (0, 0.03, 0), (0, 0, 0.015), (0.06, 0.02, 0.01)]
)
def test_it_learns_a_sensors_fault(fusion, service, offset_a, gain, bias_v, sign):
    log = service.measurements
    current_a = log.current_a * (1 + sign * gain) + sign * offset_a
    soc = fusion.estimate(
        replace(log, current_a=current_a, voltage_v=log.voltage_v + sign * bias_v)
    )
    # A gain looks like another capacity, and so costs up to its share of the depth of discharge.
    assert rmse(soc[-8000:], service.soc[-8000:]) < 0.008 + 0.6 * gain
    assert soc.max() <= fusion.voltage.signals.cell.soc_range[1] < 1.001


def test_it_tracks_a_capacity_that_has_faded_and_its_band_widens(fusion, service):
    log = service.measurements
    _, new_sigma, new_ah = fusion.estimate_with_capacity(log)
    soc, sigma, aged_ah = fusion.estimate_with_capacity(
        replace(log, current_a=0.88 * log.current_a)
    )
    assert new_ah[-1] == pytest.approx(2.0, rel=0.02)
    assert aged_ah[-1] == pytest.approx(0.88 * 2.0, rel=0.03)
    assert rmse(soc[-8000:], 1 - 0.88 * (1 - service.soc[-8000:])) < 0.012
    assert sigma[:2500].mean() > 1.2 * new_sigma[:2500].mean()


def test_the_capacity_carries_over_a_gap_in_the_log(fusion, service, tmp_path):
    log = service.measurements
    time_s = log.time_s + 1e5 * (log.time_s > log.time_s[-600])
    columns = {"Time / s": time_s, "Voltage / V": log.voltage_v}
    columns |= {"Current / A": 0.88 * log.current_a, "Temperature / degC": log.temperature_c}
    pd.DataFrame(columns).to_csv(tmp_path / "log.csv", index=False)
    result = api.estimate(tmp_path / "log.csv", model=fusion)
    assert any("afresh" in warning for warning in result.warnings)
    assert result.capacity_ah[-1] == pytest.approx(0.88 * 2.0, rel=0.04)


def test_it_knows_a_full_cell_from_the_evidence_alone(fusion):
    charge = simulated.charge_after(simulated.run("FUDS", 25))
    hold_ends = np.flatnonzero(charge.measurements.current_a)[-1]
    for first in (hold_ends - 600, hold_ends + 200):
        assert fusion.estimate(charge.measurements[first:])[-1] == pytest.approx(1, abs=0.005)
    for soc in (0.97, 0.6):
        voltage_v = np.full(900, simulated.open_circuit_voltage(np.array(soc)))
        rest = api.Measurements(np.arange(900), voltage_v, np.zeros(900), np.full(900, 25))
        assert fusion.estimate(rest)[-1] == pytest.approx(soc, abs=0.012)


def test_its_band_widens_and_covers_outside_the_training_range(fusion):
    sigmas = []
    for temperature_c in (10, -10):
        run = simulated.run("FUDS", temperature_c)
        soc, sigma = fusion.estimate_with_sigma(run.measurements[1000:])
        assert np.mean(np.abs(soc - run.soc[1000:]) <= 1.96 * sigma) > 0.9
        sigmas.append(np.median(sigma))
    assert sigmas[1] > 2 * sigmas[0]


@pytest.mark.parametrize("seed", range(3))
def test_nonsense_gives_finite_estimates_within_the_label(fusion, seed):
    rng = np.random.default_rng(seed)
    time_s = np.cumsum(rng.choice([0, 1, 1, 1, 1e5], 3000))
    ranges = ((0, 9), (-200, 200), (-60, 120))
    signals = (np.repeat(rng.uniform(*extent, 30), 100) for extent in ranges)
    soc, sigma, capacity_ah = fusion.estimate_with_capacity(api.Measurements(time_s, *signals))
    assert ((soc >= 0) & (soc <= 1.001)).all() and np.isfinite(sigma).all()
    assert ((capacity_ah > 0) & (capacity_ah < 10)).all()


@pytest.mark.parametrize("voltage_v", [0.0, 5.0])
def test_it_recovers_from_five_minutes_of_a_dead_voltage_sensor(fusion, service, voltage_v):
    log = service.measurements
    stuck = np.where(np.abs(log.time_s - 2000) < 150, voltage_v, log.voltage_v)
    soc = fusion.estimate(replace(log, voltage_v=stuck))
    assert rmse(soc[-8000:], service.soc[-8000:]) < 0.008


def test_its_numpy_ensemble_is_the_keras_network(fusion):
    regressor, limits = fusion.litert_parts()[0]["model"], fusion.voltage.limits
    features = np.random.default_rng(0).uniform(*limits, (9, limits.shape[1]))
    expected = np.array(regressor.network.to_keras()(regressor.scaler(features)))
    np.testing.assert_allclose(
        fusion.voltage.members(features), expected.transpose(2, 1, 0, 3), atol=1e-4
    )


def test_the_estimate_has_the_capacity_on_the_scale_of_the_users_cell(fusion, command, tmp_path):
    log = simulated.run("FUDS", 25).measurements
    columns = {"Time / s": log.time_s, "Voltage / V": log.voltage_v}
    columns |= {"Current / A": 2 * log.current_a, "Temperature / degC": log.temperature_c}
    pd.DataFrame(columns).to_csv(tmp_path / "log.csv", index=False)
    fusion.save(tmp_path / "model")
    command("estimate", "log.csv", "--model", "model", "--capacity-ah", 4, "-o", "soc.csv")
    found_ah = pd.read_csv(tmp_path / "soc.csv")["Estimated Capacity / Ah"]
    assert found_ah.iloc[-1] == pytest.approx(4, rel=0.02)


ONE_CANDIDATE = {"soc_variances_per_s": (1e-9,), "whites": (2.0,), "pairs": (0.1,)}


@pytest.mark.parametrize(("method", "settings"), [("ecm-ukf", ONE_CANDIDATE), ("coulomb", {})])
def test_a_baseline_loses_nothing_by_training_on_charges(method, settings):
    model = api.new_estimator(method, **settings).fit(cycles("DST", "US06", temperatures_c=[10]))
    (run,) = cycles("FUDS", temperatures_c=[10])
    assert rmse(model.estimate(run.measurements), run.soc) < 0.005


def test_a_method_with_one_capacity_refuses_several(training_runs):
    runs = [training_runs[0], replace(training_runs[1], capacity_ah=2.1)]
    with pytest.raises(InputError, match="one capacity_ah"):
        api.new_estimator("fnn").fit(runs)
