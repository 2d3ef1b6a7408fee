"""`fusion` with failing sensors, after a sleep, and under loads that it never saw. Simulated."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from common.datasets import simulated
from common.estimators.estimate import Start
from common.metrics import rmse
from common.service.fusion import Fusion, Settings
from common.service.fusion.sensors import Watch
from common.service.fusion.stream import Tracker
from common.stream import Constants
from common.support.status import Status
from reproductions import api
from tests.common.service.export.compiled import DRIVER_C, built, needs_gcc, rows_of, through
from tests.common.service.fusion.conftest import cycles

INTERVAL, VOLTAGE, CURRENT, TEMPERATURE = range(4)
LATE = slice(700, None)
NOISE = np.random.default_rng(0).normal(size=1800)


def faults(status):
    return status.astype(int) & ~Status.UNSEEN.value


def misled(soc, sigma, truth):
    return np.mean(np.abs(soc - truth) > np.maximum(1.96 * sigma, 0.03))


@pytest.fixture(scope="module")
def program(fusion, tmp_path_factory):
    api.export_model(fusion, folder := tmp_path_factory.mktemp("c"), format="c")
    return built(folder, DRIVER_C, "-O2")


@pytest.fixture
def drive():
    run = simulated.run("FUDS", 25)
    return rows_of(run.measurements[500:3000]), run.soc[500:3000]


def in_both(fusion, program, rows):
    """(SOC, sigma, capacity, remaining, status) of the C, which Python must equal."""
    found, rows = through(program, rows), rows.astype("f4").astype(float)
    tracker, expected = Tracker(Constants(**fusion.portable().constants), [Start()], logs=1), []
    rows[:, VOLTAGE] = np.nan_to_num(rows[:, VOLTAGE])
    for awake in np.split(rows, np.flatnonzero(rows[:, INTERVAL] < 0)):
        tracker.readers[0].wake(max(-awake[0, INTERVAL], 0))
        awake[0, INTERVAL] = 0
        ((values,),) = tracker.follow([(awake[:, 0], awake[:, [1]], awake[:, 2], awake[:, 3])])
        expected.append(values.T)
    np.testing.assert_allclose(found, np.vstack(expected), atol=2e-3)
    return found.T


# Name: (column, rows, value, the flag, the most RMSE).
FAULTS = {
    "none": (VOLTAGE, slice(0), 0, 0, 0.005),
    "the voltage sticks": (VOLTAGE, LATE, 3.8, Status.VOLTAGE_STUCK, 0.02),
    "the voltage sticks high": (VOLTAGE, LATE, 4.2, Status.VOLTAGE_STUCK, 1),
    "the voltage reads 0": (VOLTAGE, LATE, 0, Status.VOLTAGE_IMPOSSIBLE, 0.02),
    "the voltage sticks, with noise": (
        VOLTAGE,
        LATE,
        3.8 + 0.002 * NOISE,
        Status.VOLTAGE_STUCK,
        0.02,
    ),
    "the voltage is NaN": (VOLTAGE, LATE, np.nan, Status.VOLTAGE_IMPOSSIBLE, 0.02),
    "the current is noise": (CURRENT, LATE, 0.04 * NOISE, Status.CURRENT_STUCK, 0.15),
    "the current reads 0": (CURRENT, LATE, 0, Status.CURRENT_STUCK, 0.15),
    "the temperature is NaN": (TEMPERATURE, LATE, np.nan, Status.NO_TEMPERATURE, 0.005),
    "the thermistor opens": (TEMPERATURE, LATE, -40, Status.NO_TEMPERATURE, 0.005),
    "a low first voltage": (VOLTAGE, slice(1), 3.3, 0, 0.02),
    "first voltages of 0": (VOLTAGE, slice(3), 0, 0, 0.02),
    "spikes": (VOLTAGE, slice(50, None, 97), 3.0, 0, 0.005),
}


@needs_gcc
@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_ridden_out_or_flagged(fusion, program, drive, name):
    (rows, truth), (column, when, value, flag, most) = drive, FAULTS[name]
    rows[when, column] = value
    soc, sigma, _, _, status = in_both(fusion, program, rows)
    assert rmse(soc, truth) < most and misled(soc, sigma, truth) < 0.05
    assert np.mean(status[LATE].astype(int) & flag == flag) > 0.9
    assert flag or np.mean(faults(status) > 0) < 0.01


@needs_gcc
@pytest.mark.parametrize(
    ("column", "value"), [(INTERVAL, 4_294_967), (INTERVAL, 20_000), (CURRENT, -3276.8)]
)
def test_a_charge_that_cannot_have_flowed_is_flagged_and_not_counted(
    fusion, program, drive, column, value
):
    rows, truth = drive
    row = 700 + rows[700:, CURRENT].argmin()
    rows[row, column] = value
    soc, *_, status = in_both(fusion, program, rows)
    assert np.abs(soc - truth)[row:].max() < 0.01
    assert np.flatnonzero(status.astype(int) & Status.CHARGE_IMPOSSIBLE).tolist() == [row]


def flatter(rows, truth):
    """As another chemistry, with a fifth of the OCV's slope."""
    rows[:, VOLTAGE] -= 0.8 * (simulated.open_circuit_voltage(truth) - 3.4)
    return rows


WRONG_USES = {
    "reversed": lambda rows, _: rows * [1, 1, -1, 1],
    "halved": lambda rows, _: rows * [1, 1, 0.5, 1],
    "doubled": lambda rows, _: rows * [1, 1, 2, 1],
    "another chemistry": flatter,
}


@needs_gcc
@pytest.mark.parametrize("name", WRONG_USES)
def test_a_model_that_does_not_fit_says_so_and_widens_its_band(fusion, program, drive, name):
    rows, truth = WRONG_USES[name](*drive), drive[1]
    soc, sigma, _, _, status = in_both(fusion, program, rows)
    is_misfit = status.astype(int) & Status.MISFIT > 0
    # A flat voltage passes for that of a nearly empty cell, until the count runs on past empty.
    settled = 2200 if name == "another chemistry" else 300
    assert is_misfit[settled:].mean() > 0.9 and sigma[is_misfit].min() > 0.29
    log = api.Measurements(np.cumsum(rows[:, INTERVAL]), *rows[:, VOLTAGE:].T)
    found = api.estimate(log, model=fusion)
    is_wrong = np.abs(soc - truth) > np.maximum(1.96 * sigma, 0.05)
    assert np.mean(is_wrong & (faults(found.status) == 0)) < 0.15
    assert any("--current-sign" in warning for warning in found.warnings)


@needs_gcc
def test_its_band_covers_a_like_cell_with_another_resistance_and_curve(fusion, program, drive):
    rows, truth = drive
    rows[:, VOLTAGE] += 0.5 * (rows[:, VOLTAGE] - simulated.open_circuit_voltage(truth)) - 0.07
    soc, sigma, *_ = in_both(fusion, program, rows)
    assert rmse(soc, truth) > 0.03 and misled(soc, sigma, truth) < 0.1


@needs_gcc
def test_a_voltage_that_gives_way_near_empty_is_no_misfit(fusion, program):
    run = simulated.run("FUDS", 25)
    rows, truth = rows_of(run.measurements[2000:]), run.soc[2000:]
    rows[:, VOLTAGE] -= 5 * np.maximum(0.2 - truth, 0)
    assert not (in_both(fusion, program, rows)[-1].astype(int) & Status.MISFIT).any()


def test_where_the_voltage_says_little_it_follows_the_count(fusion):
    """Switched on in mid-run, 35 degrees above the training runs."""
    run = simulated.run("US06", 60)
    log, truth = run.measurements[1000:1800], run.soc[1000:1800]
    soc, sigma = fusion.estimate_with_sigma(log)
    assert sigma[60:].min() > 0.03
    assert soc[60] - soc[-1] == pytest.approx(truth[60] - truth[-1], abs=0.04)


@needs_gcc
def test_an_unseen_load_is_named_and_flagged_and_teaches_no_capacity(training_runs, tmp_path):
    model = Fusion(Settings(updates_per_epoch=20, examples=5000)).fit(training_runs)
    assert (
        "a long charge" in model.unseen_conditions() and "a drive" not in model.unseen_conditions()
    )
    cycle = cycles("FUDS", temperatures_c=[25])[0]
    rows, empty = rows_of(cycle.measurements[1500:5500]), cycle.soc.argmin() - 1500
    # A hysteresis, which discharges cannot show.
    rows[empty + 600 :, VOLTAGE] += 0.04
    api.export_model(model, tmp_path, format="c")
    soc, sigma, capacity_ah, _, status = in_both(model, built(tmp_path, DRIVER_C, "-O2"), rows)
    is_unseen = status.astype(int) & Status.UNSEEN > 0
    assert is_unseen[: empty - 200].mean() < 0.1 and is_unseen[empty + 900 :].all()
    assert misled(soc, sigma, cycle.soc[1500:5500]) == 0 and np.ptp(capacity_ah[empty:]) < 0.04


@needs_gcc
@pytest.mark.parametrize("interval_s", [-7200, 1])
def test_a_charge_while_it_was_off_is_found_and_the_capacity_is_kept(fusion, program, interval_s):
    """With `soc_wake`, and with the state's bytes merely restored."""
    cycle = cycles("FUDS", temperatures_c=[25])[0]
    first = rows_of(cycle.measurements[: cycle.soc.argmin() : 1])
    rows = np.vstack([first, first[:3000]]) * [1, 1, 0.85, 1]
    rows[len(first), INTERVAL] = interval_s
    soc, _, capacity_ah, remaining_ah, status = in_both(fusion, program, rows)[:, len(first) :]
    truth = 1 - 0.85 * (1 - cycle.soc[:3000])
    assert rmse(soc[2:], truth[2:]) < 0.02 and faults(status)[[2, -1]].tolist() == [
        Status.RESTARTED,
        0,
    ]
    assert capacity_ah[[5, -1]] == pytest.approx(1.7, rel=0.05)
    assert remaining_ah[-1] == pytest.approx(1.7 * cycle.soc[2999], abs=0.08)


@needs_gcc
def test_a_sleep_with_no_charge_changes_nothing(fusion, program, drive):
    rows, truth = drive
    rest = [[-7200, simulated.open_circuit_voltage(truth[-1]), 0, 25]]
    soc, sigma, _, _, status = in_both(fusion, program, np.vstack([rows[-900:], rest]))
    assert (
        abs(soc[-1] - truth[-1]) < 0.005
        and sigma[-1] < 1.1 * sigma[-2]
        and not faults(status).any()
    )


@needs_gcc
@pytest.mark.parametrize("column", [TEMPERATURE, VOLTAGE])
def test_a_caller_who_passes_a_refused_samples_time_again_counts_it_once(program, drive, column):
    rows, _ = drive
    rows[LATE, column] = np.nan
    again = rows.copy()
    again[LATE, INTERVAL] = np.cumsum(rows[LATE, INTERVAL])
    np.testing.assert_allclose(through(program, again), through(program, rows), atol=1e-4)


@needs_gcc
def test_the_band_widens_while_samples_are_refused(program, drive):
    rows, truth = drive
    rows[LATE, CURRENT] = np.nan
    soc, sigma, _, _, status = through(program, rows).T
    assert (
        misled(soc[LATE], sigma[LATE], truth[LATE]) == 0
        and (status[LATE] == Status.BAD_SAMPLE).all()
    )


@needs_gcc
def test_a_stream_takes_a_sleep_and_a_lacking_voltage_as_the_c_does(fusion, program, drive):
    rows, stream, found = drive[0][:200], fusion.stream(), []
    rows[50:70, VOLTAGE], rows[100, INTERVAL] = np.nan, -7200
    for time_s, (interval_s, *sample) in enumerate(rows.tolist()):
        stream.wake(-interval_s)
        found.append((stream.step(time_s, *sample), stream.sigma, stream.status))
    np.testing.assert_allclose(found, through(program, rows)[:, [0, 1, 4]], atol=2e-3)


def test_a_batch_with_faults_equals_each_log_alone(fusion, service):
    log, rows = service.measurements[:900], np.arange(900)
    voltages_v = [
        log.voltage_v - 0.5 * (rows >= first) * (rows < end)
        for first, end in ((0, 1), (0, 0), (400, 900))
    ]
    logs = [replace(log, voltage_v=v)[: 900 - k] for k, v in enumerate(voltages_v)]
    for each, found in zip(logs, fusion.estimates(logs, [Start()] * 3), strict=True):
        assert found.soc == pytest.approx(fusion.estimate(each), abs=1e-5)


def test_it_tracks_a_capacity_of_70_percent(fusion, service):
    log = service.measurements
    capacity_ah = fusion.estimate_with_capacity(replace(log, current_a=0.7 * log.current_a))[2]
    assert capacity_ah[-1] == pytest.approx(1.4, rel=0.05)


def test_trained_on_a_steady_load_alone_its_band_covers_a_drive(fusion):
    circuit, time_s = simulated.true_circuit(25), np.arange(3600.0)
    soc, current_a = 1 - time_s / 3600, -2.0 * (time_s > 0)
    ohms = circuit.r0_ohm - circuit.r1_ohm * np.expm1(-time_s / circuit.tau_s)
    log = api.Measurements(time_s, circuit.ocv(soc) + ohms * current_a, current_a, 0 * soc + 25)
    steady = Fusion(Settings(updates_per_epoch=20, examples=5000)).fit([api.Run(log, soc, 2.0)])
    run, sigmas = simulated.run("FUDS", 25), []
    for model in (steady, fusion):
        soc, sigma = model.estimate_with_sigma(run.measurements[1000:])
        assert misled(soc, sigma, run.soc[1000:]) < 0.05
        sigmas.append(np.median(sigma))
    assert sigmas[0] > 2 * sigmas[1]


def test_a_circuit_with_no_resistance_does_not_take_a_drive_for_a_stuck_current(fusion, drive):
    cell, (interval_s, voltage_v, *others) = fusion.voltage.signals.cell, drive[0].T
    watch = Watch(
        replace(cell, elements=0 * cell.elements), 2.0, fusion.limits._replace(stuck_v=0.4)
    )
    assert not watch.follow(np.arange(2500), interval_s, voltage_v[:, None], *others).status.any()


def test_the_cells_of_a_pack_in_one_batch_equal_each_alone(fusion, service):
    log = service.measurements[:3000]
    cells = [replace(log, voltage_v=log.voltage_v + shift_v) for shift_v in (-0.03, 0, 0.01)]
    for cell, found in zip(cells, fusion.estimates(cells, [Start()] * 3), strict=True):
        assert found.soc == pytest.approx(fusion.estimate(cell), abs=1e-6)


def test_estimate_writes_the_status_and_sums_it_up(fusion, drive, command, tmp_path):
    rows, _ = drive
    rows[LATE, VOLTAGE], rows[2000:, TEMPERATURE] = 3.8, np.nan
    table = pd.DataFrame(rows, columns=["Time / s", "Voltage / V", "Current / A", "Temp / degC"])
    table.assign(**{"Time / s": np.arange(len(rows))}).to_csv(tmp_path / "log.csv", index=False)
    fusion.save(tmp_path / "model")
    done = command("estimate", "log.csv", "--model", "model", "-o", "soc.csv")
    status = pd.read_csv(tmp_path / "soc.csv")["Estimator Status / 1"]
    assert (
        not status[:700].any() and status.iloc[-1] == Status.VOLTAGE_STUCK | Status.NO_TEMPERATURE
    )
    assert (
        "does not follow the current" in done.stderr and f"{(status > 0).mean():.1%}" in done.stdout
    )


@pytest.mark.parametrize("name", [name for name in FAULTS if "NaN" not in name])
def test_a_log_with_a_failing_sensor_is_flagged_and_not_refused(fusion, drive, name):
    (rows, _), (column, when, value, flag, _) = drive, FAULTS[name]
    rows[when, column] = value
    log = api.Measurements(np.cumsum(rows[:, INTERVAL]), *rows[:, VOLTAGE:].T)
    assert np.mean(api.estimate(log, model=fusion).status[LATE] & flag == flag) > 0.9
