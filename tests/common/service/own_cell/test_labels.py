"""`train` neither invents a label nor loses one."""

from dataclasses import replace

import numpy as np
import pytest

from common.datasets import simulated
from common.service.own_cell.labelled import LabelOptions, label_logs
from common.service.own_cell.training import plan
from reproductions import api
from tests.common.service.own_cell.test_own_cell import (
    as_log,
    charge_then_discharge,
    save,
    start_of,
)

NICKEL, LFP = ((0, 0.5, 1), (3.2, 3.7, 4.2)), ((0, 0.1, 0.95, 1), (2.8, 3.25, 3.34, 3.6))


def cell(current_a, start_soc, curve=NICKEL, ohms=0.05, series=1):
    """A 2 Ah cell at 1 Hz, and its true SOC."""
    soc = start_soc + np.cumsum(current_a) / 7200
    voltage_v = series * (np.interp(soc, *curve) + ohms * current_a)
    return api.Log("log.csv", np.arange(len(soc), dtype=float), voltage_v, current_a), soc


def labelled(log, **options):
    return label_logs([log], LabelOptions(capacity_ah=2, **options), True)


PULSES = np.tile(np.repeat([-2.0, 0], 30), 10)
BRAKING = np.r_[np.zeros(5), np.linspace(0.6, 0.01, 400), PULSES]
DUSK = np.r_[0, 0, 0.3 * np.sin(np.linspace(0.5, 3.1, 9000)), PULSES]


@pytest.mark.parametrize(
    ("log", "truth"),
    [cell(BRAKING, 0.93, ohms=0.2), cell(DUSK, 0.3, LFP, 0.01)],
    ids=["braking", "dusk"],
)
def test_a_current_that_merely_fades_is_no_full_charge(log, truth):
    assert labelled(log, initial_soc=truth[0]).logs[0].log.soc == pytest.approx(truth, abs=1e-3)
    with pytest.raises(api.InputError, match="no full charge"):
        labelled(log)


def test_in_a_pack_of_unknown_cells_the_count_overrules_a_fading_charge():
    log, truth = cell(DUSK, 0.3, LFP, 0.002, series=4)
    found = labelled(log, initial_soc=0.3)
    assert found.logs[0].log.soc == pytest.approx(truth, abs=1e-3)
    assert "not taken" in found.warnings[0]


def test_a_true_full_charge_that_contradicts_the_initial_soc_is_warned_of():
    assert labelled(charge_then_discharge(), initial_soc=0.88).warnings == []
    assert "62%" in labelled(charge_then_discharge(), initial_soc=0.5).warnings[0]


def test_the_discharges_between_sets_of_pulses_are_counted_or_missed_aloud(command, tmp_path):
    one_set = np.r_[np.zeros(20), PULSES[:200], np.zeros(20), np.full(1000, -1.0)]
    whole, truth = cell(np.tile(one_set, 5), 1.0)
    rows = np.arange(len(truth)) % len(one_set) < 240
    table = np.column_stack([whole.time_s, whole.voltage_v, whole.current_a, 2 * (truth - 1)])[rows]
    titles = ["Time (s)", "Voltage (V)", "Current (A)", "Ah"]
    for name, width in (("with.csv", 4), ("without.csv", 3)):
        header = ",".join(titles[:width])
        np.savetxt(tmp_path / name, table[:, :width], delimiter=",", header=header, comments="")
    command("convert", "with.csv", "-o", "converted.csv")
    for name in ("with.csv", "converted.csv"):
        found = labelled(api.read_log(tmp_path / name), initial_soc=1).logs[0].log
        assert found.soc == pytest.approx(truth[rows], abs=1e-3)
    with pytest.raises(api.InputError, match="gap"):
        labelled(api.read_log(tmp_path / "without.csv"), initial_soc=1)


@pytest.mark.parametrize("rows", [slice(None), slice(500, 2500), slice(None, None, 2)])
def test_a_copy_or_an_excerpt_is_not_held_out(training_runs, test_run, rows):
    part = replace(
        test_run, measurements=test_run.measurements[rows].from_zero(), soc=test_run.soc[rows]
    )
    coulomb, options = api.new_estimator("coulomb"), LabelOptions(capacity_ah=2)
    for first, held_out in ((test_run, False), (training_runs[0], True)):
        planned = plan([as_log(first), as_log(part)], coulomb, options, refit=False)
        assert planned.held_out == held_out != any("a copy" in w for w in planned.warnings)


def test_a_state_of_health_is_no_label_however_short_the_trips():
    log, truth = cell(np.tile(PULSES[:240], 20), 0.95)
    trips = np.arange(len(log)) // 240
    log = replace(log, time_s=log.time_s + 1e4 * trips)
    assert not labelled(replace(log, soc=truth.round(2))).warnings
    with pytest.raises(api.InputError, match="state of health"):
        labelled(replace(log, soc=0.97 - 0.002 * trips))


def test_each_log_gets_its_own_temperature_and_no_option_is_overruled(command, tmp_path):
    for profile in ("DST", "US06", "FUDS"):
        save(start_of(simulated.run(profile, 25)), tmp_path / f"{profile}.csv")
    line = "train DST.csv US06.csv FUDS.csv --method coulomb --capacity-ah 2 --initial-soc 1 -o m"
    twice = [*line.split(), "--temperature-c", 0, "--temperature-c", 40]
    assert "once for each of the 3" in command(*twice, status=2).stderr
    assert "--capacity-ah is given 2" in command(*line.split(), "--capacity-ah", 3, status=2).stderr
    command(*twice, "--temperature-c", 20, "--no-refit")
    assert api.load_model(tmp_path / "m").domain.temperature_c == (0, 40)


@pytest.mark.parametrize("pause_s", [0, 200, 9000])
@pytest.mark.parametrize("second_soc", [1.0, 0.9])
@pytest.mark.parametrize("rest", [0, 30])
def test_each_test_in_a_file_is_labelled_on_its_own_or_left_out(pause_s, second_soc, rest):
    loads = (np.repeat([0, -2.0, 0], [5, seconds, rest]) for seconds in (2000, 1200))
    (first, first_soc), (second, truth) = map(cell, loads, (1.0, second_soc))
    time_s = np.r_[first.time_s, len(first) + pause_s + second.time_s]
    signals = np.r_[first.voltage_v, second.voltage_v], np.r_[first.current_a, second.current_a]
    both, whole = api.Log("log.csv", time_s, *signals), np.r_[first_soc, truth]
    found = labelled(both, initial_soc=1)
    expected = np.r_[first_soc, truth if second_soc == 1 else np.nan * truth]
    np.testing.assert_allclose(found.logs[0].log.soc, expected, atol=1e-3)
    assert bool(found.warnings) == (second_soc < 1)
    assert len(labelled(replace(both, soc=whole)).logs[0].runs) == 2


def test_a_refusal_names_the_column_that_may_be_the_soc(tmp_path):
    log, truth = cell(PULSES, 0.8)
    table = np.column_stack([log.time_s, log.voltage_v, log.current_a, 100 * truth])
    header = "Time (s),Voltage (V),Current (A),Battery level (%)"
    np.savetxt(path := tmp_path / "log.csv", table, delimiter=",", header=header, comments="")
    with pytest.raises(api.InputError, match=r'--soc-column "Battery level \(%\)"') as refusal:
        labelled(api.read_log(path))
    assert "--initial-soc" not in str(refusal.value)
    named = api.read_log(path, api.ReadOptions(soc_column="Battery level (%)"))
    assert labelled(named).logs[0].log.soc == pytest.approx(truth)
