"""What BMSs, motor controllers and home-made loggers write."""

import numpy as np
import pytest

from common.support.errors import InputError
from tests.common.service.logs.made_up import (
    CLEAN,
    CURRENT_A,
    NET_AH,
    SIGNALS,
    STEP,
    STEP_TIME_S,
    TIME_S,
    VOLTAGE_V,
    assert_read_right,
    csv,
    rows,
    stamps,
    workbook,
)

BY_NUMBER = {"time_column": "1", "voltage_column": "2", "current_column": "3"}


def titled(*titles, time=TIME_S):
    return dict(zip(titles, (time, VOLTAGE_V, CURRENT_A), strict=True))


def newest_first(columns):
    return {title: values[::-1] for title, values in columns.items()}


def pack(seed, peak_a):
    """A drive of a 24-cell pack."""
    rng = np.random.default_rng(seed)
    current_a = np.repeat(rng.uniform(-1, 0.3, 60) * (rng.random(60) > 0.2), 4)
    current_a = (current_a * peak_a / -current_a.min()).round(2)
    voltage_v = 96 + 6 * current_a / peak_a + rng.normal(0, 0.02, len(current_a))
    return {"Time (s)": np.arange(240), "Pack Voltage (V)": voltage_v.round(2)}, current_a


ORDINARY = {
    "newest first": newest_first({"Timestamp": stamps()} | SIGNALS),
    "newest first, over midnight": newest_first(
        {"Time": stamps("2024-05-06 23:50:00", "%H:%M:%S")} | SIGNALS
    ),
    "32 bits of ms": {"Time (ms)": (2**32 - 400_000 + 1000 * TIME_S) % 2**32} | SIGNALS,
    "signed µs": {"Time (us)": (2**32 - 4e8 + 1e6 * TIME_S) % 2**32 - 2**31} | SIGNALS,
    "steps with no column": {"Time (s)": STEP_TIME_S} | SIGNALS,
    "cycles": {"Cycle": TIME_S // 600, "Time (s)": TIME_S % 600 + 30} | SIGNALS,
    "two clocks": {"Timestamp": stamps(pattern="%Y-%m-%d %H:%M"), "epoch": 1.7e9 + TIME_S}
    | SIGNALS,
    "a coarse clock first": {"Time": stamps(pattern="%Y-%m-%d %H:%M"), "Unix time": 1.7e9 + TIME_S}
    | SIGNALS,
    "VESC": titled("ms_today", "input_voltage", "current_in", time=(86e6 + 1e3 * TIME_S) % 86.4e6),
    "Betaflight": titled("time (us)", "vbatLatest (V)", "amperageLatest (A)", time=1e6 * TIME_S),
    "terminals": titled("time", "terminal_voltage", "terminal_current") | {"load_current": STEP},
    "Portuguese": titled("Tempo (s)", "Tensão (V)", "Corrente (A)"),
    "Korean": titled("시간(s)", "전압(V)", "전류(A)"),
    "units alone": titled("Aika (s)", "Jännite (V)", "Virta (A)"),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_an_ordinary_file_is_read(read, name):
    assert_read_right(read(csv(ORDINARY[name])))


def test_clocks_that_disagree_and_tests_that_were_joined_are_still_refused(read):
    with pytest.raises(InputError, match="--time-column 1 or --time-column 2"):
        read(csv({"Timestamp": stamps(), "epoch": 1.7e9 + 2 * TIME_S} | SIGNALS))
    one = {
        "Time (s)": TIME_S,
        "Voltage (V)": np.linspace(4.2, 3, 40),
        "Current (A)": -1.0 * (TIME_S > 0),
    }
    with pytest.raises(InputError, match="runs backwards"):
        read(csv({title: np.tile(values, 3) for title, values in one.items()}))


@pytest.mark.parametrize("above", ["", "My logger\n", "0,1,2\n"])
def test_columns_by_number_need_no_header(read, above):
    text = above + csv(CLEAN).partition("\n")[2]
    assert_read_right(read(text, **BY_NUMBER))
    with pytest.raises(InputError, match="--time-column"):
        read(text)


def test_words_beside_the_first_row_do_not_make_it_the_header(read):
    columns = {"A (min)": TIME_S / 60, "B (V)": VOLTAGE_V, "C (mA)": 1e3 * CURRENT_A}
    notes = {title: [title] + [""] * 39 for title in ("least", "most", "mean")}
    assert_read_right(read(csv(columns | notes), **BY_NUMBER))


def test_a_refusal_puts_the_likeliest_first_and_gives_the_options(read):
    wide = {f"gyro {k}": STEP for k in range(30)} | {"Time (s)": TIME_S, "Voltage (V)": VOLTAGE_V}
    content = workbook(
        notes=[["a", "b"]], flight=rows(wide | {"motor amps": STEP, "bat amp avg": CURRENT_A})
    )
    advice = r"--sheet flight.*among 'bat amp avg', 'motor amps'.*--current-column \"bat amp avg\""
    with pytest.raises(InputError, match=advice):
        read(content)
    assert_read_right(read(content, current_column="bat amp avg", sheet="flight"))


def test_a_refusal_never_offers_a_column_that_is_taken(read):
    with pytest.raises(InputError, match=r"among 'Timestamp', 'Voltage \(V\)'\. .*-column NAME"):
        read(csv({"Timestamp": TIME_S, "Voltage (V)": VOLTAGE_V}))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("peak_a", "logged"),
    [
        (400, lambda a: (a + 327.68) % 655.36 - 327.68),
        (40, lambda a: (a + 32.768) % 65.536 - 32.768),
        (40, lambda a: a % 655.36),
        (40, lambda a: a % 4294967.296),
        *((peak_a, lambda a: a) for peak_a in (20, 32, 300)),
    ],
)
def test_a_current_that_overflowed_is_repaired_and_no_other(read, seed, peak_a, logged):
    columns, current_a = pack(seed, peak_a)
    log = read(csv(columns | {"Pack Current (A)": logged(current_a).round(3)}))
    np.testing.assert_allclose(log.current_a, current_a, atol=1e-6)


@pytest.mark.parametrize("code", [-(2**31), 2**31 - 1, 2**32 - 1])
def test_a_run_of_codes_for_no_reading_is_skipped(read, code):
    columns, current_a = pack(0, 40)
    is_lost = np.arange(240) // 15 == 5
    log = read(csv(columns | {"Current (mA)": np.where(is_lost, code, 1000 * current_a)}))
    np.testing.assert_allclose(log.current_a, current_a[~is_lost])


@pytest.mark.parametrize(
    "scaled",
    [lambda v: (v - v.min()) / np.ptp(v), lambda v: (v - v.mean()) / v.std()],
)
def test_inputs_that_were_scaled_for_a_network_are_refused(read, scaled):
    with pytest.raises(InputError, match="both scaled"):
        read(csv({"Time": TIME_S, "Voltage": scaled(VOLTAGE_V), "Current": scaled(CURRENT_A)}))


@pytest.mark.parametrize("other", ["Temp MOS (C)", "Mot Temp (C)", "T_pwr (C)"])
def test_a_steady_probe_on_the_battery_comes_before_any_other(read, other):
    log = read(csv(CLEAN | {other: 30 + TIME_S / 100, "Battery Temp (C)": [23] * 40}))
    assert set(log.temperature_c) == {23}


def test_a_counter_that_flips_in_lone_rows_turns_no_current(read):
    count_mah = (np.arange(40) % 10 + 1) * 50 / 120 * np.where(np.arange(40) % 10 == 9, -1, 1)
    columns = {"time/s": TIME_S, "Ecell/V": 3.6 + TIME_S / 1e5, "I/mA": [50] * 40}
    assert set(read(csv(columns | {"Q charge/discharge/mA.h": count_mah})).current_a) == {0.05}


def test_a_pack_of_thousands_of_volts_is_no_cell_in_millivolts(read):
    cells = {f"Cell {k} Voltage (V)": VOLTAGE_V for k in (1, 2, 3)}
    log = read(csv(CLEAN | {"Voltage (V)": 700 * VOLTAGE_V} | cells))
    np.testing.assert_allclose(log.voltage_v, 700 * VOLTAGE_V)


@pytest.mark.parametrize("pause_s", [0, 2000])
@pytest.mark.parametrize("form", ["net", "reversed", "pair"])
def test_the_counter_tells_what_flowed_while_nothing_was_logged(read, form, pause_s):
    later = np.arange(40) >= 20
    net_ah = NET_AH - 0.5 * later
    into_ah = np.cumsum(np.maximum(np.diff(net_ah, prepend=0), 0))
    counters = {
        "net": {"Ah": net_ah},
        "reversed": {"Ah": -net_ah},
        "pair": {"Charge Capacity (Ah)": into_ah, "Discharge Capacity (Ah)": into_ah - net_ah},
    }
    log = read(csv(CLEAN | {"Time (s)": TIME_S + pause_s * later} | counters[form]))
    assert log.unlogged_ah == pytest.approx({20: -0.5})
