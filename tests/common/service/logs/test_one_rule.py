"""A sign, a unit or a time changes only if another column confirms it and none contradicts it."""

import numpy as np
import pytest

from reproductions.api import InputError
from tests.common.service.logs.made_up import CLEAN, LFP, NICKEL, cell, csv, rows, stamps, workbook

DRIVE_A = np.repeat(np.random.default_rng(0).uniform(-4, 1, 40), 6).round(2)


def table(time_s, voltage_v, current_a, *_):
    return dict(zip(CLEAN, (time_s, voltage_v, current_a), strict=True))


def stacked(*tests):
    return table(*map(np.concatenate, zip(*tests, strict=True)))


def assert_is(log, time_s, voltage_v, current_a, *_):
    found = [log.time_s, log.voltage_v, log.current_a]
    np.testing.assert_allclose(found, [time_s, voltage_v, current_a], atol=1e-4)


def discharge(rate_a, depth=0.98, rests=(2, 8), **kind):
    counts = [rests[0], int(depth * 720 / rate_a), rests[1]]
    return cell(np.repeat([0, -rate_a, 0], counts), **kind)


STACKS = {
    "with rests": [discharge(2), discharge(2, 0.95), discharge(2, 0.9)],
    "no rests, other rates": [discharge(a, rests=(0, 0)) for a in (1, 2, 4)],
    "stopped early": [discharge(2, depth, (1, 0)) for depth in (0.3, 0.25)],
    "LiFePO4": [discharge(a, curve=LFP, ohms=0.02) for a in (2, 1)],
    "charges": [cell(np.r_[0, np.full(300, a)], start_soc=0.1) for a in (1, 2)],
    "drives": [cell(DRIVE_A), cell(DRIVE_A[::-1])],
    "simulated twice": [discharge(2)] * 2,
}


@pytest.mark.parametrize("name", STACKS)
def test_stacked_tests_go_by_their_dates_or_are_refused(read, name):
    tests, columns = STACKS[name], stacked(*STACKS[name])
    number = np.repeat(range(len(tests)), [len(test[0]) for test in tests])
    for more in ({}, {"Cycle": number}, {"Date": stamps(time_s=0 * number)}):
        with pytest.raises(InputError, match=f"row {len(tests[0][0]) + 2}: .* several tests"):
            read(csv(columns | more))
    time_s, *signals = columns.values()
    for start_s, clock_s, pattern in (
        (20_011 * number, 20_011 * number, "%Y-%m-%d %X"),
        (20_011 * number, 20_011 * number + time_s, "%d.%m.%Y %X"),
        (86_400 * number, 86_400 * number, "%Y-%m-%d"),
    ):
        log = read(csv(columns | {"Start date": stamps(pattern=pattern, time_s=clock_s)}))
        assert_is(log, start_s + time_s, *signals)


def test_the_dates_of_stacked_tests_may_need_their_order_or_deny_the_stack(read):
    columns, counts = stacked(discharge(2), discharge(2)), len(discharge(2)[0])
    text = csv(columns | {"Date": np.repeat(["02/06/2021 09:00", "04/06/2021 09:00"], counts)})
    with pytest.raises(InputError, match="--date-order"):
        read(text)
    assert read(text, date_order="day-first").time_s[counts] == 2 * 86_400
    with pytest.raises(InputError, match="does not fit the clock"):
        read(csv(columns | {"Date": stamps(time_s=np.repeat([0, 600], counts))}))


@pytest.mark.parametrize("step_s", [2, 60])
@pytest.mark.parametrize("kind", [{"curve": NICKEL}, {"curve": LFP}, {"ohms": 0.12}])
def test_the_steps_of_one_test_are_joined_over_the_knee(read, kind, step_s):
    counts = np.array([600, 3540, 600, 7080, 600, 3540, 3540]) // step_s
    truth = cell(np.repeat([0, -2, 0, 1, 0, -2, 2], counts), step_s, **kind)
    own_s = np.concatenate([step_s * np.arange(1, count + 1) for count in counts])
    assert_is(read(csv(table(own_s, *truth[1:]))), truth[0] + step_s, *truth[1:])


@pytest.mark.parametrize("form", ["seconds", "dates"])
@pytest.mark.parametrize(
    "parts",
    [
        [(0, 100), (98, 240)],
        [(0, 100), (20, 240)],
        [(0, 90), (0, 240)],
        [(0, 240), (200, 220)],
        [(0, 90), (70, 160), (60, 240)],
        [(0, 100), (99, 240)],
    ],
)
def test_rows_that_exports_share_are_kept_once(read, parts, form):
    time_s, *signals = truth = cell(DRIVE_A, 1)
    header, *body = rows(table(time_s if form == "seconds" else stamps(time_s=time_s), *signals))
    exports = {f"part {k}": [header, *body[slice(*part)]] for k, part in enumerate(parts)}
    lines = (",".join(map(str, row)) for export in exports.values() for row in export)
    assert_is(read("\n".join(lines)), *truth)
    assert_is(read(workbook(**exports)), *truth)


@pytest.mark.parametrize("bad", [[5], [60, 61], [60, 61, 62, 63, 120], [238, 239]])
@pytest.mark.parametrize("form", ["seconds", "Unix time", "time of day"])
def test_a_lone_zero_in_the_time_is_no_restart(read, bad, form):
    time_s, *signals = truth = cell(DRIVE_A)
    logged, zero = {
        "seconds": (time_s, 0),
        "Unix time": (time_s + 1.7e9, 0),
        "time of day": (stamps("2024-05-06 15:00:00", "%X", time_s), "00:00:00"),
    }[form]
    log = read(csv(table(np.where(np.isin(range(240), bad), zero, logged), *signals)))
    assert_is(log, *(values[: 238 if 239 in bad else 240] for values in truth))


def test_a_zero_beside_a_pause_gets_no_time(read):
    time_s, *signals = cell(DRIVE_A)
    time_s[100:] += 5000
    log = read(csv(table(np.where(np.arange(240) == 100, 0, time_s), *signals)))
    assert log.time_s.tolist() == np.delete(time_s, 100).tolist()


@pytest.mark.parametrize("curve", [NICKEL, LFP], ids=["by the voltage", "by the SOC"])
def test_an_hour_in_which_the_cell_ran_on_is_no_daylight_saving(read, curve):
    whole = cell(np.full(600, -0.8), start_soc=0.95, curve=curve)
    time_s, *signals, soc = (np.delete(values, slice(60, 420)) for values in whole)
    columns = table(stamps("2024-03-31 01:50:00", time_s=time_s), *signals)
    assert_is(read(csv(columns | ({"SOC": soc} if curve is LFP else {}))), time_s, *signals)


def test_a_clock_is_not_set_back_between_two_tests(read):
    columns = stacked(discharge(2), discharge(1))
    time_s = 10 * np.arange(len(columns["Time (s)"])) - 70 * np.cumsum(columns["Time (s)"] == 0)
    with pytest.raises(InputError, match="runs backwards"):
        read(csv(columns | {"Time (s)": stamps(time_s=time_s)}))


@pytest.mark.parametrize("current_a", [-0.7, 0.7])
@pytest.mark.parametrize("logged", [1, -1])
@pytest.mark.parametrize("digits", [0, 3])
def test_the_soc_decides_the_sign_where_the_voltage_is_flat(read, current_a, logged, digits):
    time_s, voltage_v, true_a, soc = cell(np.full(200, current_a), 10, 0.6, LFP, 0.01)
    columns = table(time_s, voltage_v, logged * true_a) | {"SOC (%)": (100 * soc).round(digits)}
    assert_is(read(csv(columns)), time_s, voltage_v, true_a)


def test_witnesses_that_disagree_on_the_sign_get_a_question(read):
    truth = discharge(2, rests=(0, 0))
    for witness in ({"SOC": 1 - truth[3]}, {"Status": ["Charge"] * len(truth[0])}):
        with pytest.raises(InputError, match=r"and the voltage disagree.*--current-sign"):
            read(text := csv(table(*truth) | witness))
        assert_is(read(text, current_sign="charge-positive"), *truth)
    time_s, voltage_v, current_a, soc = cell(np.repeat([-1, 1], [200, 120]), 10, 0.7, LFP, 0)
    with pytest.raises(InputError, match="never negative"):
        read(csv(table(time_s, voltage_v, abs(current_a)) | {"SOC": soc}))


@pytest.mark.parametrize("soc", [0, 0.4])
@pytest.mark.parametrize("bad", [[0], [7, 50, 51], range(20, 32), [239]])
def test_a_lone_zero_in_the_soc_is_left_empty_and_an_empty_cell_keeps_its_own(read, bad, soc):
    truth = cell(DRIVE_A)
    label = (truth[3] - 0.7 + soc).clip(0)
    is_bad = np.isin(range(240), bad) & (label > 0)
    log = read(csv(table(*truth) | {"SOC": np.where(is_bad, 0, label)}))
    np.testing.assert_allclose(log.soc, np.where(is_bad, np.nan, label))


MINUTES = {
    "a cycle": cell(np.repeat([3, 0, -3, 0], [220, 20, 220, 20]), start_soc=0.05, curve=LFP),
    "half a discharge": discharge(2, 0.55),
    "C/2": discharge(1),
    "a drive": cell(np.tile(DRIVE_A, 2), 8),
}


@pytest.mark.parametrize("cells", [1, 12])
@pytest.mark.parametrize("name", MINUTES)
def test_a_bare_time_that_would_empty_the_cell_in_a_minute_gets_a_question(read, name, cells):
    time_s, voltage_v, current_a, _ = MINUTES[name]
    time_s = time_s + np.random.default_rng(0).uniform(0, 4, len(time_s))
    signals = {"V": cells * voltage_v, "I": current_a}
    assert_is(read(csv({"t": time_s} | signals)), time_s, *signals.values())
    with pytest.raises(InputError, match="--time-unit"):
        read(text := csv({"t": time_s / 60} | signals))
    assert_is(read(text, time_unit="min"), time_s, *signals.values())


def test_a_counter_against_a_stated_time_gets_a_question(read):
    time_s, *signals, soc = cell(DRIVE_A)
    with pytest.raises(InputError, match="--time-unit"):
        read(text := csv(table(time_s / 60, *signals) | {"Capacity (Ah)": 2 * soc}))
    assert_is(read(text, time_unit="min"), time_s, *signals)
