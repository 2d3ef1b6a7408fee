"""Titles and labels by whole words, and tables that lack a time, a unit or an encoding."""

import io

import h5py
import numpy as np
import pandas as pd
import pytest

from reproductions import api
from reproductions.api import InputError, read_log
from tests.common.service.logs.made_up import (
    CLEAN,
    CURRENT_A,
    NET_AH,
    SIGNALS,
    STEP,
    TEMPERATURE_C,
    TIME_S,
    VOLTAGE_V,
    assert_read_right,
    csv,
    stamps,
)
from tests.common.service.logs.test_binary import mat

SOC = 0.8 + NET_AH / 3


@pytest.mark.parametrize(
    "name", ["1C", "C/20", "0.5 C", "C-rate test", "25 °C", "Step C", "Charger off", "After charge"]
)
def test_a_step_name_that_only_looks_like_a_charge_turns_no_current(read, name):
    flat = {"Voltage (V)": [3.3] * 40, "Current (A)": [-2] * 40, "Step Name": [name] * 40}
    assert set(read(csv(CLEAN | flat)).current_a) == {-2}


@pytest.mark.parametrize(
    "names",
    [
        ("D", "C"),
        ("CC_DChg", "CCCV_Chg"),
        ("CCDCHG", "CCCVCHG"),
        ("1C discharge", "C/2 charge"),
        ("Discharging", "Charging"),
        ("DisCharge", "PreCharge"),
        ("DCH", "CHA"),
    ],
)
def test_a_step_is_known_by_its_words(read, names):
    labels = np.array(["Rest", names[0], "Rest", names[1], "Rest"])[STEP - 1]
    assert_read_right(read(csv(CLEAN | {"Current (A)": abs(CURRENT_A), "Status": labels})))


@pytest.mark.parametrize(
    "title",
    [
        "Current_charge",
        "CURRENTCHARGE",
        "Attempt",
        "Percent complete",
        "NTC resistance",
        "Template",
        "Cell temp sensor voltage",
        "Temp limit",
        "Temperature (Motor)",
        "ESCTemp",
        "fettemp",
    ],
)
def test_a_column_of_something_else_is_no_temperature(read, title):
    assert read(csv(CLEAN | {title: 1 + TIME_S / 100})).temperature_c is None


@pytest.mark.parametrize(
    "title",
    [
        "Simulated temperature",
        "Maximum cell temp",
        "Foil temp",
        "Safety NTC",
        "BATTTEMP",
        "Tcell",
        "Température",
        "Zelltemperatur",
        "Current temperature",
        "Thermistor 1",
        "tempC",
    ],
)
def test_a_probe_is_not_ruled_out_by_letters_within_a_word(read, title):
    log = read(csv(CLEAN | {title: TEMPERATURE_C}))
    assert log.surface_temperature_c == pytest.approx(TEMPERATURE_C)


@pytest.mark.parametrize(
    "title",
    [
        "Actual SOC",
        "SOC_real",
        "trueSoC",
        "Coulomb-counted SOC",
        "State of charge (measured)",
        "Current SOC",
        "RSOC",
        "SOC1",
        "Lab state of charge [-]",
        "DISPLAYSOC",
    ],
)
def test_an_soc_is_found_under_the_names_that_people_give_it(read, title):
    others = {"Predicted SOC": SOC - 0.1, "SOC error": SOC / 9, "Socket": STEP, "SOC temp": STEP}
    assert read(csv(CLEAN | others | {title: SOC})).soc == pytest.approx(SOC)
    assert read(csv(CLEAN | others)).soc is None


@pytest.mark.parametrize("title", ["Motor current (A)", "Current limit (A)", "rssi", "Index"])
def test_a_refusal_advises_no_column_that_would_be_wrong(read, title):
    with pytest.raises(InputError, match="--current-column NAME"):
        read(csv({"Time (s)": TIME_S, "Voltage (V)": VOLTAGE_V, title: STEP}))


@pytest.mark.parametrize(
    "more",
    [{}, {"T": TEMPERATURE_C}, {"Index": range(40), "SOC": SOC}, {"Date": stamps(pattern="%F")}],
)
def test_a_table_with_no_time_takes_its_period(read, more):
    with pytest.raises(InputError, match="--period-s"):
        read(text := csv(SIGNALS | more))
    assert_read_right(log := read(text, period_s=30))
    assert (log.temperature_c is not None) == ("T" in more)


def test_a_bare_t_that_does_not_run_on_is_a_temperature(read):
    with pytest.raises(InputError, match="--period-s"):
        read(text := csv({"t": TEMPERATURE_C.round()} | SIGNALS))
    assert_read_right(log := read(text, period_s=30))
    assert log.temperature_c == pytest.approx(TEMPERATURE_C.round())


def test_python_takes_the_period_too():
    table = pd.DataFrame(SIGNALS | {"SOC": SOC})
    model = api.train(table, method="coulomb", capacity_ah=3, period_s=30).model
    found = api.estimate(table, model=model, initial_soc=0.8, period_s=30)
    assert found.soc == pytest.approx(SOC, abs=0.01)


@pytest.mark.parametrize(
    "given", [(5,), ("log.csv", "x"), ("log.csv", api.ReadOptions(period_s="x"))]
)
def test_an_argument_of_the_wrong_type_is_named(given):
    with pytest.raises(InputError, match="takes a"):
        read_log(*given)


def test_a_period_counts_samples_and_never_replaces_a_time(read):
    header, *lines = csv(SIGNALS).splitlines(keepends=True)
    text = "".join([header, *lines[:9], "\n", header, *lines[9:20], "3.8,\n", *lines[21:]])
    assert read(text, period_s=30).time_s.tolist() == np.delete(TIME_S, 20).tolist()
    assert_read_right(read("".join(lines), period_s=30, voltage_column="1", current_column="2"))
    assert_read_right(read(csv(CLEAN), period_s=1))
    with pytest.raises(InputError, match='--time-column "Logger time"'):
        read(csv({"Logger time": TIME_S} | SIGNALS), period_s=1)
    with pytest.raises(InputError, match="above 0"):
        read(csv(SIGNALS), period_s=0)


def test_each_command_takes_the_period(command, tmp_path):
    (tmp_path / "log.csv").write_text(csv(SIGNALS | {"SOC": SOC}))
    line = "train log.csv --method coulomb --capacity-ah 3 -o m --period-s 30"
    command(*line.split())
    for line in ("convert log.csv", "estimate log.csv --model m --initial-soc 0.8"):
        command(*line.split(), "--period-s", 30, "-o", name := f"{line[:7]}.csv")
        assert_read_right(log := read_log(tmp_path / name))
        assert log.soc == pytest.approx(SOC, abs=0.01)


@pytest.mark.parametrize(
    "times",
    [
        [f"{s // 3600:4.0f}:{s // 60 % 60:2.0f}:{s % 60:2.0f}" for s in TIME_S],
        [f"0 : {s // 60:.0f} : {s % 60:.1f}" for s in TIME_S],
        [text.replace("-0", "- ").replace(":0", ": ") for text in stamps()],
    ],
)
def test_times_may_be_padded_with_spaces(read, times):
    assert_read_right(read(csv({"Time": times} | SIGNALS)))


def scope(time_s, *signals):
    records = np.array([(v, 1, label) for label, v in signals], [(f, object) for f in FIELDS])
    return {"time": time_s, "signals": records, "blockName": "model/Scope"}


FIELDS = ("values", "dimensions", "label")
MUXED = np.column_stack([VOLTAGE_V, CURRENT_A])
SIMULINK = {
    "a scope": ({"ScopeData": scope(TIME_S, *SIGNALS.items())}, {}),
    "within out": ({"out": {"tout": TIME_S, "data": scope(TIME_S, *SIGNALS.items())}}, {}),
    "one for each": (
        {"V": scope(TIME_S, ("", VOLTAGE_V)), "I": scope(TIME_S, ("", CURRENT_A))},
        {},
    ),
    "beside a slower one": (
        {"a": scope(TIME_S, *SIGNALS.items()), "b": scope([0, 1], ("", [1, 2]))},
        {},
    ),
    "muxed": ({"y": scope(TIME_S, ("", MUXED))}, {"voltage_column": "2", "current_column": "3"}),
    "with no time": ({"y": scope([], *SIGNALS.items())}, {"period_s": 30}),
}


@pytest.mark.parametrize("name", SIMULINK)
def test_simulinks_structures(read, name):
    variables, options = SIMULINK[name]
    assert_read_right(read(mat(variables), **options))


def test_simulinks_structure_in_a_mat_73_file(read):
    with h5py.File(buffer := io.BytesIO(), "w", userblock_size=512) as file:
        file["y/time"] = TIME_S[None]
        labels = [np.array([list(map(ord, label))], "u2").T for label in SIGNALS]
        for field, parts in (("values", [VOLTAGE_V[None], CURRENT_A[None]]), ("label", labels)):
            stored = [file.create_dataset(f"#refs#/{field}{k}", data=parts[k]) for k in (0, 1)]
            for part in stored:
                part.attrs["MATLAB_class"] = np.bytes_("char" if field == "label" else "double")
            file.create_dataset(
                f"y/signals/{field}", data=[p.ref for p in stored], dtype=h5py.ref_dtype
            )
    assert_read_right(read(b"MATLAB 7.3 MAT-file".ljust(128) + buffer.getvalue()[128:]))


@pytest.mark.parametrize(("own", "total"), [(0.5, 1), (1, 0)], ids=["two", "no sum logged"])
def test_a_vesc_log_gives_the_current_of_all_its_controllers(read, own, total):
    columns = {"ms_today": 1e3 * TIME_S, "input_voltage": VOLTAGE_V, "current_in": -own * CURRENT_A}
    assert_read_right(read(csv(columns | {"current_in_setup": -total * CURRENT_A}, ";")))


def test_betaflights_bare_names_are_in_its_raw_units(read):
    def flight(counts_per_v):
        raw = {"vbatLatest": (4 * counts_per_v * VOLTAGE_V).round(), "time": 3e7 + 1e6 * TIME_S}
        return csv(raw | {"amperageLatest": -100 * CURRENT_A})

    with pytest.raises(InputError, match="--voltage-unit"):
        read(flight(10))
    for log in (read(flight(100)), read(flight(10), voltage_unit="dV")):
        found = [log.time_s - 30, log.voltage_v, log.current_a]
        np.testing.assert_allclose(found, [TIME_S, 4 * VOLTAGE_V, CURRENT_A], atol=0.051)


@pytest.mark.parametrize(
    ("header", "encodings"),
    [
        ("Time (s),U (V),I (µA),T (°F)", "utf-8 utf-8-sig utf-16 utf-16-be utf-32 cp1252 cp437"),
        ("Time (s),U (V),I (\u03bcA),T (°F)", "gbk cp932 cp949"),
        ("Time (s),U 🔋 (V),I (µA),T (°F)", "utf-8"),
        ("时间(s),电压(V),电流(uA),温度(F)", "utf-8 utf-16 gbk"),
        ("Время (s),Напряжение (V),Ток (uA),Температура (F)", "utf-8 cp1251"),
    ],
)
def test_a_unit_survives_each_encoding(read, header, encodings):
    values = TIME_S, VOLTAGE_V, 1e6 * CURRENT_A, 1.8 * TEMPERATURE_C + 32
    for encoding in encodings.split():
        log = read(csv(dict(zip(header.split(","), values, strict=True))).encode(encoding))
        assert_read_right(log)
        assert log.temperature_c == pytest.approx(TEMPERATURE_C), encoding


@pytest.mark.parametrize("encoding", ["gbk", "cp949"])
def test_a_garbled_celsius_sign_loses_no_temperature(read, encoding):
    text = "Exported by Tester 3.1\n" * 6 + csv(CLEAN | {"T (℃)": TEMPERATURE_C})
    assert read(text.encode(encoding)).temperature_c == pytest.approx(TEMPERATURE_C)


def test_titles_in_another_code_page_ask_for_the_encoding(read):
    content = csv(dict(zip(("時間", "電壓", "電流"), CLEAN.values(), strict=True))).encode("big5")
    with pytest.raises(InputError, match="--encoding"):
        read(content)
    assert_read_right(read(content, encoding="big5"))
