"""Files whose headers mislead. Each reads right with a note, or asks for an option that helps."""

import datetime

import numpy as np
import pytest

from reproductions.api import InputError
from tests.common.service.logs.made_up import (
    CHARGED_AH,
    CLEAN,
    CURRENT_A,
    DISCHARGED_AH,
    LABELS,
    NET_AH,
    SIGNALS,
    STEP,
    STEP_TIME_S,
    TEMPERATURE_C,
    TIME_S,
    VOLTAGE_V,
    assert_read_right,
    csv,
    rows,
    stamps,
    workbook,
)

UNTIL_CURRENT = {"Time (s)": TIME_S, "Voltage (V)": VOLTAGE_V}
COUNTERS = {"Charge Capacity (Ah)": CHARGED_AH, "Discharge Capacity (Ah)": DISCHARGED_AH}
MACCOR = {"Rec": range(40), "Cyc#": [1] * 40}
NEWARE = {"DataPoint": range(1, 41), "Step Index": STEP}
HOUR_ON = TIME_S + 3600 * (TIME_S >= 600)
HOUR_BACK = TIME_S - 3600 * (TIME_S >= 600)
FIRST_OF_STEP = np.diff(STEP, prepend=1) > 0

# Name: (columns, a part of the note).
CORRECTED = {
    "minutes by the clock": ({"TestTime": TIME_S / 60, "DPT Time": stamps()} | SIGNALS, "in min"),
    "hours called seconds": ({"Time (s)": TIME_S / 3600, "Date": stamps()} | SIGNALS, "in h"),
    "milliseconds by Unix time": (
        {"Test Time": TIME_S * 1e3, "Unix Time / s": TIME_S + 1.7e9} | SIGNALS,
        "in ms",
    ),
    "minutes by the counter": ({"Time": TIME_S / 60} | SIGNALS | COUNTERS, "in min"),
    "mA by the counter": (UNTIL_CURRENT | {"I": 1e3 * CURRENT_A, "Q (Ah)": NET_AH}, "in mA"),
    "mA called A": (CLEAN | {"Current (A)": 1e3 * CURRENT_A} | COUNTERS, "in mA"),
    "mV called V": (CLEAN | {"Voltage (V)": 1e3 * VOLTAGE_V}, "in mV"),
    "V called mV": ({"Time (s)": TIME_S, "U (mV)": VOLTAGE_V, "I (A)": CURRENT_A}, "in V"),
    "reversed, by the voltage": (
        MACCOR | {"Test (Sec)": TIME_S, "Volts": VOLTAGE_V, "Amps": -CURRENT_A},
        "by the voltage",
    ),
    "reversed, by the labels": (CLEAN | {"Current (A)": -CURRENT_A, "State": LABELS}, "state col"),
    "reversed, by the counters": (CLEAN | {"Current (A)": -CURRENT_A} | COUNTERS, "Ah counter"),
    "unsigned, by the counters": (CLEAN | {"Current (A)": abs(CURRENT_A)} | COUNTERS, "no sign"),
    "unsigned, by a net counter": (
        CLEAN | {"Current (A)": abs(CURRENT_A), "(Q-Qo)/mA.h": 1e3 * (1 + NET_AH)},
        "no sign",
    ),
    "three electrodes": (
        {"time/s": TIME_S, "Ewe/V": VOLTAGE_V + 0.1, "Ece/V": [0.1] * 40, "I/mA": 1e3 * CURRENT_A},
        "three electrodes",
    ),
    "spring": ({"Date": stamps("2024-03-31 01:50:00", time_s=HOUR_ON)} | SIGNALS, "daylight"),
    "autumn": ({"Date": stamps("2024-11-03 01:50:00", time_s=HOUR_BACK)} | SIGNALS, "daylight"),
    "step times": (NEWARE | {"Time": STEP_TIME_S} | SIGNALS, "each step"),
    "step times in any file": ({"Step": STEP, "Time (s)": STEP_TIME_S} | SIGNALS, "each step"),
    "a step time alone": ({"Step Time (s)": STEP_TIME_S} | SIGNALS, "each step"),
    "stray zeros": (CLEAN | {"Time (s)": TIME_S * ~FIRST_OF_STEP}, "lone time"),
}


@pytest.mark.parametrize("name", CORRECTED)
def test_the_evidence_corrects_it_with_a_note(read, name):
    columns, note = CORRECTED[name]
    log = read(csv(columns))
    assert_read_right(log)
    assert note in " ".join(log.notes)


def test_a_sound_file_with_every_witness_gets_no_note(read):
    log = read(csv(CLEAN | COUNTERS | {"Date": stamps(), "State": LABELS, "Step": STEP}))
    assert_read_right(log)
    assert log.notes == []


def test_the_checks_run_on_columns_named_by_an_option(read):
    columns = {"a": TIME_S / 60, "b": VOLTAGE_V, "c": -1e3 * CURRENT_A, "Date": stamps()}
    log = read(csv(columns | COUNTERS), time_column="a", voltage_column="b", current_column="c")
    assert_read_right(log)


def test_a_given_unit_is_obeyed_against_the_evidence(read):
    log = read(csv(CORRECTED["minutes by the clock"][0]), time_unit="s")
    assert log.time_s == pytest.approx(TIME_S / 60) and "obeyed" in log.notes[0]


def test_a_counter_that_twitches_as_a_step_begins_turns_no_current(read):
    columns = {
        "Time (s)": [0, 1, 2, 3],
        "Voltage (V)": [3.5, 3.5, 3.6, 3.61],
        "Current (A)": [0, 0, 2, 2],
        "Charge Capacity (Ah)": [0, 0, 1e-5, 6e-4],
        "Discharge Capacity (Ah)": [0, 0, 2e-5, 2e-5],
    }
    assert read(csv(columns)).current_a.tolist() == [0, 0, 2, 2]


def test_an_hours_pause_on_another_day_is_kept(read):
    log = read(csv({"Date": stamps("2024-06-12 01:50:00", time_s=HOUR_ON)} | SIGNALS))
    assert_read_right(log, HOUR_ON)


@pytest.mark.parametrize("scale", [1, 100])
def test_one_wild_soc_is_left_empty_and_decides_no_unit(read, scale):
    soc = np.where(TIME_S == 90, 3.98, 0.8)
    log = read(csv(CLEAN | {"SOC": scale * soc}))
    assert np.isnan(log.soc[3]) and np.nanmax(log.soc) == pytest.approx(0.8)


def each_on_its_own_row(delay_s):
    lines = (f"{t},{v},\n{t + delay_s},,{i}\n" for t, v, i in rows(CLEAN)[1:])
    return "Time (s),Voltage (V),Current (A)\n" + "".join(lines)


CHINESE = {"记录序号": range(40), "总时间(s)": TIME_S, "电压(V)": VOLTAGE_V}
SHAPES = {
    "quoted rows": "[Data]\n" + "".join(f'"{line}"\n' for line in csv(CLEAN).splitlines()),
    "settings above": "Limits\nStep,Time,Voltage,Current\n1,600,4.2,3\n\n" + csv(CLEAN),
    "settings in spaces": "lim1_type   Time   Ecell   |I|\nlim1_value   9   4.2   50\n"
    + csv({"time/s": TIME_S, "Ecell/V": VOLTAGE_V, "I/mA": 1e3 * CURRENT_A}, "\t"),
    "alternate rows": each_on_its_own_row(0),
    "alternate rows, apart in time": each_on_its_own_row(0.25),
    "units in cells": csv(
        UNTIL_CURRENT | {"Current": [f"{i} A" if i < 0 else f"{1e3 * i}mA" for i in CURRENT_A]}
    ),
    "chinese": csv(
        CHINESE
        | {"电流(mA)": 1e3 * abs(CURRENT_A), "状态": np.where(STEP == 2, "恒流放电", "充电")}
    ).encode("gbk"),
    "gamry": "EXPLAIN\nCURVE\tTABLE\n"
    + csv({"": [""] * 40, "T": TIME_S, "Vf": VOLTAGE_V, "Im": CURRENT_A}, "\t").replace(
        "\n", "\n\ts\tV vs. Ref.\tA\n", 1
    ),
    "novonix": csv(
        {"Date and Time": stamps(), "Run Time (h)": TIME_S / 3600}
        | {"Current (A)": CURRENT_A, "Potential (V)": VOLTAGE_V}
    ),
    "maccor in mA": csv(
        MACCOR | {"Test (Sec)": TIME_S, "Volts": VOLTAGE_V, "mAmps": 1e3 * CURRENT_A}
    ),
    "a bare twin": csv({"Current": 1e3 * CURRENT_A} | CLEAN),
    "dotted clock": csv({"Time": stamps(pattern="%m/%d/%Y %H.%M.%S.%f")} | SIGNALS),
    "dotted time of day": csv({"Time": stamps(pattern="%H.%M.%S")} | SIGNALS),
    "microseconds": csv({"time_us": 1e6 * TIME_S + 2e9} | SIGNALS),
    "a copy beside Arbin's sheet": workbook(Channel_1=rows(CLEAN), Sheet1=rows(CLEAN)),
}


@pytest.mark.parametrize("name", SHAPES)
def test_each_shape_reads_right(read, name):
    assert_read_right(read(SHAPES[name]))


def test_spreadsheet_dates_far_apart_and_durations_past_a_day(read):
    assert_read_right(read(csv({"Time": 45400 + 20 * TIME_S / 86400} | SIGNALS)), 20 * TIME_S)
    # As a workbook hands over a cell of the format h:mm:ss.
    moments = [datetime.datetime(1899, 12, 31) + datetime.timedelta(hours=h) for h in range(40)]
    cells = [f"{m:%H:%M:%S}" if m.year == 1899 else str(m) for m in moments]
    assert_read_right(read(csv({"Test Time": cells} | SIGNALS)), 120 * TIME_S)


AMBIENT_C, OTHER_C, ZEROS = np.full(40, 20.0), TEMPERATURE_C + 9, np.zeros(40)


@pytest.mark.parametrize(
    ("probes", "note"),
    [
        ({"Ambient temp (°C)": AMBIENT_C, "Cell surface temperature (°C)": TEMPERATURE_C}, ""),
        ({"TC 1 [degC]": TEMPERATURE_C, "Rate (C)": OTHER_C}, ""),
        ({"Environment_Temperature (C)": TEMPERATURE_C, "Cell_Temperature (C)": [""] * 40}, ""),
        ({"T1 (C)": ZEROS, "T2 (C)": TEMPERATURE_C}, "dead"),
        ({"Cell temp (C)": ZEROS, "Chamber (C)": TEMPERATURE_C}, "dead probe"),
        ({"T1 (C)": [85] * 40, "T2 (C)": TEMPERATURE_C}, "'T1 (C)'"),
        ({"Circuit Temperature (°C)": OTHER_C, "Temperature (°C)": TEMPERATURE_C}, "'Circuit"),
        ({"Temp setpoint (C)": OTHER_C, "NTC (°F)": TEMPERATURE_C * 1.8 + 32}, "'Temp setpoint"),
        ({"Temp status": ["ok"] * 40, "LogTemp001": TEMPERATURE_C}, "'Temp status'"),
    ],
)
def test_the_live_cell_probe_is_taken_and_the_others_are_named(read, probes, note):
    log = read(csv(CLEAN | probes))
    assert log.temperature_c == pytest.approx(TEMPERATURE_C) and note in " ".join(log.notes)


def test_a_temperature_that_was_left_out_can_be_named(read):
    text = csv(CLEAN | {"T1 (C)": OTHER_C, "T2 (C)": TEMPERATURE_C})
    assert read(text, temperature_column="T2").temperature_c == pytest.approx(TEMPERATURE_C)


def test_a_chamber_at_0_degrees_is_no_dead_probe(read):
    for title in ("Temperature (C)", "Ambient Temperature / degC"):
        assert read(csv(CLEAN | {title: ZEROS})).temperature_c.tolist() == [0] * 40


@pytest.mark.parametrize(
    "key", [{"DataPoint": range(1, 41)}, {"Date": stamps()}, {"Time (s)": TIME_S}]
)
def test_a_probe_on_another_sheet_is_joined(read, key):
    side = rows(key | {"T1(℃)": TEMPERATURE_C})
    log = read(workbook(record=rows(CLEAN | key), auxTemp=[side[0], *side[1::3]]))
    assert log.temperature_c == pytest.approx(TEMPERATURE_C)


def test_a_probe_that_cannot_be_joined_is_named(read):
    log = read(workbook(record=rows(CLEAN), aux=rows({"Note": STEP, "T1(℃)": TEMPERATURE_C})))
    assert log.temperature_c is None and "'aux'" in log.notes[0]


FLIPPED = np.array(["Rest", "Charge", "Rest", "Discharge", "Rest"])[STEP - 1]
REFUSALS = {
    "microseconds": (csv({"timestamp": 1e6 * TIME_S} | SIGNALS), {"time_unit": "us"}),
    "hours": (csv({"Time": TIME_S / 3600} | SIGNALS), {"time_unit": "h"}),
    "days": (csv({"Time": 45400 + TIME_S / 86400} | SIGNALS), {"time_unit": "d"}),
    "an odd unit": (csv({"Time (ticks)": TIME_S} | SIGNALS), {"time_unit": "s"}),
    "off the clock": (
        csv({"Test Time": TIME_S, "Date": stamps(time_s=7 * TIME_S)} | SIGNALS),
        {"time_unit": "s"},
    ),
    "backwards": (
        csv({"Test Time (s)": TIME_S % 450, "Overall time (s)": TIME_S} | SIGNALS),
        {"time_column": "Overall time (s)"},
    ),
    "no time": (csv({"When": TIME_S} | SIGNALS), {"time_column": "When"}),
    "no current": (csv(UNTIL_CURRENT | {"Load (A)": CURRENT_A}), {"current_column": "Load"}),
    "too many amperes": (csv(CLEAN | {"Current (A)": 1e3 * CURRENT_A}), {"current_unit": "mA"}),
    "against the counter": (csv(CLEAN | {"Q (mAh)": NET_AH}), {"current_unit": "A"}),
    "a bare cell among units": (
        csv(UNTIL_CURRENT | {"I": [f"{i}" + {-3: " A", 0: " mA"}.get(i, "") for i in CURRENT_A]}),
        {"current_unit": "A"},
    ),
    "labels against voltage": (
        csv(CLEAN | {"State": FLIPPED}),
        {"current_sign": "charge-positive"},
    ),
    "kelvin": (csv(CLEAN | {"Temp": TEMPERATURE_C + 273.15}), {"temperature_unit": "K"}),
    "a fraction called percent": (csv(CLEAN | {"SOC (%)": [0.8] * 40}), {"soc_unit": "fraction"}),
    "percent called a fraction": (csv(CLEAN | {"SOC / 1": [80] * 40}), {"soc_unit": "percent"}),
    "two tests": (workbook(a=rows(CLEAN), b=rows(CLEAN)), {"sheet": "b"}),
}


@pytest.mark.parametrize("name", REFUSALS)
def test_the_option_that_a_refusal_names_solves_it(read, name):
    content, option = REFUSALS[name]
    with pytest.raises(InputError, match=f"--{next(iter(option)).replace('_', '-')}"):
        read(content)
    assert_read_right(read(content, **option))


def test_no_option_is_offered_where_none_would_help(read):
    with pytest.raises(InputError, match=r"row 17: time runs backwards[^-]*$"):
        read(csv(CLEAN | {"Time (s)": TIME_S % 450}))


def test_a_row_of_totals_is_no_sample_wherever_its_label_stands(read):
    assert_read_right(read(csv({"Operator": ["A"] * 40} | CLEAN) + "Total,23400,154.2,-24\n"))
