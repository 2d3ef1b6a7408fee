"""Logs from packs, vehicles and BMSs, and what a few bad rows may and may not change."""

import io

import numpy as np
import pytest

from common.datasets import lg_hg2, load, panasonic
from common.datasets.registry import A123, LG, PANASONIC, data_files
from common.service.logs.bdf import columns_of, write_bdf
from reproductions.api import InputError
from tests.common.service.logs.made_up import (
    CHARGED_AH,
    CLEAN,
    CURRENT_A,
    DISCHARGED_AH,
    LABELS,
    SIGNALS,
    TEMPERATURE_C,
    TIME_S,
    VOLTAGE_V,
    assert_read_right,
    csv,
    stamps,
)

ROWS = np.arange(40)
BDF = {"Test Time / s": TIME_S, "Voltage / V": VOLTAGE_V, "Current / A": CURRENT_A}


def with_rows(values, rows, value):
    cells = np.asarray(values).tolist()
    return np.array([value if row in rows else cell for row, cell in enumerate(cells)], object)


def assert_others_right(log, changed):
    """Each row but the changed ones is there, with its own values."""
    kept = ~np.isin(ROWS, changed)
    same = np.isclose(log.voltage_v[:, None], VOLTAGE_V) & np.isclose(
        log.current_a[:, None], CURRENT_A
    )
    start_s = TIME_S[1] * (0 in changed and len(log) < 40 and log.time_s[0] == 0)
    same &= np.isclose(log.time_s[:, None] + start_s, TIME_S, atol=1e-3)
    assert same.any(axis=0)[kept].all()


@pytest.mark.parametrize(
    ("title", "value"),
    [
        *(("Current (A)", value) for value in ("", "#N/A", "ERR", 327.67, -3276.8, 9999, 9.9e37)),
        *(("Voltage (V)", value) for value in ("", 0, 0.02, 65.535, 6.5535, -1)),
        *(("Time (s)", value) for value in ("", 7, 1e6)),
    ],
)
def test_a_few_bad_rows_are_skipped_and_named(read, title, value):
    log = read(csv(CLEAN | {title: with_rows(CLEAN[title], [9, 30], value)}))
    assert len(log) == 38 and "row 11, row 32" in log.notes[0]
    assert_others_right(log, [9, 30])


@pytest.mark.parametrize(
    ("title", "value"), [("Current (A)", ""), ("Current (A)", 327.67), ("Voltage (V)", 0)]
)
def test_many_bad_rows_stop_it_until_the_option_is_given(read, title, value):
    bad = range(1, 40, 3)
    text = csv(CLEAN | {title: with_rows(CLEAN[title], bad, value)})
    with pytest.raises(InputError, match="--bad-rows skip"):
        read(text)
    log = read(text, bad_rows="skip")
    assert len(log) == 27
    assert_others_right(log, list(bad))


def test_a_glitch_can_be_kept(read):
    text = csv(CLEAN | {"Voltage (V)": with_rows(VOLTAGE_V, [9], 0)})
    assert read(text, bad_rows="keep").voltage_v[9] == 0


COUNTERS = {"Charge Capacity (Ah)": CHARGED_AH, "Discharge Capacity (Ah)": DISCHARGED_AH}
DIALECTS = {
    "plain": CLEAN,
    "no units, reversed": {"time": TIME_S, "voltage": VOLTAGE_V, "current": -CURRENT_A},
    "mV called V": CLEAN | {"Voltage (V)": 1e3 * VOLTAGE_V},
    "V called mV": {"Time (s)": TIME_S, "U (mV)": VOLTAGE_V, "I (A)": CURRENT_A},
    "mA by the counter": {"Time (s)": TIME_S, "U (V)": VOLTAGE_V, "I": -1e3 * CURRENT_A} | COUNTERS,
    "signed by labels": CLEAN | {"Current (A)": abs(CURRENT_A), "State": LABELS},
    "Unix time": {"timestamp": TIME_S + 1.7e9} | SIGNALS,
}


@pytest.mark.parametrize("name", DIALECTS)
def test_no_single_row_changes_the_unit_the_sign_or_another_row(read, name):
    columns, rng = DIALECTS[name], np.random.default_rng(0)
    for title in [*columns] * 7:
        row = int(rng.integers(40))
        if title == "State":
            value = rng.choice(["CC Chg", "CC DChg", "", "?"])
        else:
            size = np.abs(columns[title]).max() * rng.choice([-1, 1]) * 10 ** rng.uniform(-1, 3)
            value = rng.choice(np.array(["", 0, 327.67, size, size, size], object))
        log = read(csv(columns | {title: with_rows(columns[title], [row], value)}))
        assert_others_right(log, [row])


def test_a_lone_true_pulse_and_the_knee_of_a_discharge_are_kept(read):
    pulsed_a = with_rows(CURRENT_A, [20], -30).astype(float)
    voltage_v = VOLTAGE_V + 0.03 * (pulsed_a - CURRENT_A)
    voltage_v[17] = 2.0
    assert len(read(csv(CLEAN | {"Voltage (V)": voltage_v, "Current (A)": pulsed_a}))) == 40


@pytest.mark.measured(A123, LG)
def test_no_pulse_of_a_measured_drive_cycle_is_taken_for_a_glitch(read, monkeypatch):
    # Parsing the files takes most of the time, so the loaders see only those that are used.
    lg_drives = [entry for entry in data_files(LG) if lg_hg2._DRIVE.search(entry.file)]
    monkeypatch.setattr(lg_hg2, "data_files", lambda _: lg_drives[::5])
    monkeypatch.setattr(lg_hg2, "named", lambda *_: None)
    monkeypatch.setattr(panasonic, "data_files", lambda _: data_files(PANASONIC)[::3])
    runs = [load.calce_inr(profile, 0) for profile in ("DST", "FUDS", "US06")]
    runs += [load.calce_a123("FUDS", 25), *load.panasonic(), *load.lg_hg2(charges=False)]
    assert len(runs) == 27
    for run in runs:
        for log in (run.measurements[::every] for every in (1, 10, 60)):
            signals = (values.round(5) for values in (log.time_s, log.voltage_v, log.current_a))
            found = read(csv(dict(zip(CLEAN, signals, strict=True))))
            assert found.notes == [], run.name
            np.testing.assert_allclose(found.current_a, log.current_a, atol=1e-5, err_msg=run.name)


def test_the_charge_of_each_row_is_no_counter(read):
    current_ma = -1000 + np.random.default_rng(0).normal(0, 4, 40)
    for title in ("dq/mA.h", "Charge (mAh)"):
        columns = {"time/s": TIME_S, "Ewe/V": 4 - TIME_S / 1e4, "I/mA": current_ma}
        log = read(csv(columns | {title: current_ma / 120}))
        assert log.current_a == pytest.approx(current_ma / 1000) and log.notes == []


def test_a_charge_alone_is_ordinary(read):
    current_a = np.repeat([0, 2, 1.5, 1, 0.5, 0, 1, 0], 5)
    voltage_v = 3 + 0.02 * current_a + 0.2 * np.searchsorted([10, 15, 20], ROWS, "right")
    log = read(csv(CLEAN | {"Voltage (V)": voltage_v, "Current (A)": current_a}))
    assert log.current_a.tolist() == current_a.tolist()


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        (BDF | {"Current / A": -CURRENT_A}, {}),
        (CLEAN | {"Current (A)": -CURRENT_A}, {"current_sign": "charge-positive"}),
        (CLEAN | {"Current (A)": abs(CURRENT_A)} | COUNTERS, {"current_sign": "charge-positive"}),
    ],
)
def test_a_defined_sign_is_obeyed_and_the_doubt_is_told(read, columns, options):
    log = read(csv(columns), **options)
    assert log.current_a == pytest.approx(list(columns.values())[2]) and "obeyed" in log.notes[0]


@pytest.mark.parametrize(
    "titles",
    [
        ("Pack Voltage", "Pack Current", "Pack SOC"),
        ("Total V", "Battery A", "SoC (House Inverter)"),
        ("BMSBatteryVoltage", "BMSBatteryCurrent", "vehBMSPackSOC"),
        ("V_pack", "I_pack", "SOC (House) [%]"),
        ("HV Battery Voltage (BMS) [V]", "hv_current", "Battery SOC (%)"),
    ],
)
def test_a_packs_names_are_known(read, titles):
    values = 96 * VOLTAGE_V, 150 * CURRENT_A, np.full(40, 80)
    log = read(csv({"Time (s)": TIME_S} | dict(zip(titles, values, strict=True))))
    np.testing.assert_allclose([log.voltage_v, log.current_a, 100 * log.soc], values)


@pytest.mark.parametrize(
    ("title", "scale"),
    [("V_{}", 1), ("Cell {} Voltage / V", 1), ("cell{}", 1e3), ("Cell Voltage [{}] (mV)", 1e3)],
)
def test_each_cells_voltage_is_read_and_an_unused_input_is_not(read, title, scale):
    cells = {title.format(k): scale * (VOLTAGE_V + k / 100) * (k < 4) for k in (1, 2, 3, 4)}
    log = read(csv(CLEAN | {"Voltage (V)": 3 * VOLTAGE_V} | cells))
    assert list(log.cell_voltages_v) == [1, 2, 3]
    assert log.cell_voltages_v[3] == pytest.approx(VOLTAGE_V + 0.03)


@pytest.mark.parametrize(
    "other",
    [
        {"Motor Temp": TEMPERATURE_C + 30},
        {"Inverter temperature (C)": TEMPERATURE_C + 30},
        {"Cabin (°C)": TEMPERATURE_C - 3},
        {"MOS Temp": TEMPERATURE_C + 9},
        {"BMS Temp": TEMPERATURE_C + 9},
        {"Cell Temp (C)": -40 + ROWS % 2},
        {"T_0": [255] * 40},
    ],
)
def test_the_batterys_live_probe_comes_first(read, other):
    assert read(csv(CLEAN | other | {"T1 C": TEMPERATURE_C})).temperature_c == pytest.approx(
        TEMPERATURE_C
    )


def test_minus_40_is_true_in_a_chamber_at_minus_40_and_not_after_a_leap(read):
    cold = {"Cell Temp (C)": -40 + ROWS % 2, "Chamber (C)": [-40] * 40}
    assert read(csv(CLEAN | cold)).temperature_c.max() == -39
    loose = read(csv(CLEAN | {"Temp (C)": with_rows(TEMPERATURE_C, range(5, 15), -40)}))
    assert np.nanmin(loose.temperature_c) == 22


def packed(pattern):
    return [int(text) for text in stamps("2023-09-30 23:50:00", pattern)]


CLOCKS = {
    **{f: packed(f) for f in ("%m%d%H%M%S", "%Y%m%d%H%M%S", "%y%m%d%H%M%S", "%d%H%M%S", "%H%M%S")},
    "set back": stamps(time_s=TIME_S - 65 * (ROWS >= 20)),
    "unset, 1970": stamps("1970-01-01 00:00:05")[:4] + stamps()[4:],
    "unset, 2000": stamps("2000-01-01 00:00:05")[:4] + stamps()[4:],
    "unset, Unix": TIME_S + 1.7e9 * (ROWS >= 25),
    "unset, Unix ms": 1000 * (TIME_S + 1.7e9 * (ROWS >= 4)),
}


@pytest.mark.parametrize("name", CLOCKS)
def test_a_loggers_clock_reads_right_with_a_note(read, name):
    log = read(csv({"time": CLOCKS[name]} | SIGNALS))
    assert_read_right(log)
    assert "clock" in log.notes[0]


@pytest.mark.parametrize("step_s", [1, 10, 50, 100])
@pytest.mark.parametrize("first_s", [0, 120_000, 1_701_010_000])
def test_plain_seconds_are_no_packed_clock(read, first_s, step_s):
    log = read(csv({"time": first_s + step_s * ROWS} | SIGNALS))
    assert_read_right(log, step_s * ROWS)


def test_a_column_of_dates_alone_never_gives_times_of_0(read):
    days = {"date": stamps(pattern="%Y-%m-%d")}
    assert_read_right(
        read(csv(days | {"time": stamps(pattern="%X")} | SIGNALS), time_column="date")
    )
    with pytest.raises(InputError, match="does not move on"):
        read(csv(days | SIGNALS))


@pytest.mark.parametrize("names", [{"Pack ID": ["1", "2"] * 40}, {}])
def test_two_batteries_on_alternate_rows_are_not_one(read, names):
    others = TIME_S + 0.01, VOLTAGE_V - 0.1, CURRENT_A / 2
    both = {t: np.ravel([CLEAN[t], other], "F") for t, other in zip(CLEAN, others, strict=True)}
    with pytest.raises(InputError, match="--battery 1"):
        read(csv(both | names))
    assert_read_right(read(csv(both | names), battery="1"))


def test_a_biologic_file_says_where_its_header_is(read):
    settings = "rec1_type   Time   Ecell   |I|\n" + "value   1   2   3\n" * 12
    table = csv({"time/s": TIME_S[:5], "Ecell/V": VOLTAGE_V[:5], "I/mA": CURRENT_A[:5]}, "\t")
    assert len(read(f"BT-Lab ASCII FILE\nNb header lines : 16\n{settings}{table}")) == 5


def test_bdfs_own_columns_are_kept(read):
    own = {
        "Unix Time / s": TIME_S + 1700000000.125,
        "Cycle Count / 1": ROWS // 20,
        "Step Count / 1": ROWS // 5,
    }
    write_bdf(columns_of(read(csv(BDF | own))), output := io.StringIO())
    assert output.getvalue().splitlines()[-1].endswith(",1700001170.125,1,7")
