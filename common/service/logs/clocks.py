"""Making time run on: over stray rows, restarts and changes of the clock."""

import numpy as np
import pandas as pd

from common.measurements import SECONDS_PER_HOUR, Array
from common.service.logs import bad_rows, checks, counters
from common.service.logs.draft import Draft
from common.service.logs.robust import FEWEST_ROWS, spells, usual
from common.service.logs.suggestions import option
from common.service.logs.times import SECONDS_PER_DAY
from common.service.logs.witnesses import voltage_leaps
from common.support.errors import InputError

# The last hour before a clock is changed, and the months in which some country changes it.
_CHANGE_HOURS, _CHANGE_MONTHS = (23, 0, 1, 2, 3), (3, 4, 9, 10, 11)
_YEAR_S = 365 * SECONDS_PER_DAY
_MOST_SET_BACK_S = 120
STANDS_STILL = "does not move on from row to row"
_ROLLOVERS_S = (SECONDS_PER_DAY, *np.outer([2**32, 2**31, 2**16], [1, 1e-3, 1e-6]).ravel())


class BackwardsError(InputError):
    """Another time column may help, or a period if this one stands still."""


def make_time_run_on(draft: Draft) -> None:
    title, count = draft.origins["time"].title, len(draft.frame)
    is_a_letter = title in ("t", "T") and not draft.options.time_column
    if is_a_letter and (draft.steps_s <= 0).sum() > 2 + count / 3:  # It may be a temperature.
        raise BackwardsError(f"{title!r} {STANDS_STILL}. If it is the time, give --time-column.")
    _mend_stray_zeros(draft)
    _drop_shared_rows(draft)
    if draft.time_kind == "elapsed":
        _undo_rollovers(draft)
    if draft.time_kind in ("local", "daily"):
        _undo_daylight_saving(draft)
    if draft.time_kind != "steps" and len(draft.frame) >= FEWEST_ROWS:
        bad_rows.skip(draft, _out_of_order(draft["time"]), f"{title!r} is out of order")
    checks.time_against_clock(draft)
    if draft.time_kind not in ("local", "universal"):
        _join_restarts(draft)
    if draft.time_kind in ("local", "daily", "universal"):
        _undo_settings_of_the_clock(draft)
        draft.frame["time"] = np.round(draft["time"] - draft["time"][0], 6)
    _refuse_backwards(draft)
    moves_s = (steps_s := draft.steps_s)[steps_s > 0]
    if len(steps_s) >= FEWEST_ROWS * (len(moves_s) + 1) and (moves_s > 600).all():
        raise BackwardsError(f"{title!r} {STANDS_STILL}.")


def _leaps(draft: Draft, rows: Array) -> Array:
    """For each of these rows: whether the voltage, the SOC or a counter shows unlogged time."""
    if not len(rows) or draft.options.bad_rows == "keep":
        return np.zeros(len(rows), bool)
    found = voltage_leaps(draft["voltage"], draft["current"], rows)
    witnesses = [counters.moves_ah(draft, name) for name in draft.counters]
    witnesses += [draft.frame["soc"].ffill().diff().to_numpy()] if "soc" in draft.frame else []
    for moves in (np.abs(np.nan_to_num(moves)) for moves in witnesses):
        found |= moves[rows] > (5 * np.delete(moves, rows).max() or np.inf)
    return found


def _repair(draft: Draft, rows: Array, true_s: Array, what: str, is_dated: bool = False) -> None:
    """Give these rows their true interval, where the other columns go on as if no more passed."""
    rows = np.flatnonzero(rows)
    if len(rows := rows if is_dated else rows[~_leaps(draft, rows)]):
        shifts_s = np.bincount(rows, true_s[rows] - draft.steps_s[rows], len(true_s))
        draft.frame["time"] = np.round(draft["time"] + np.cumsum(shifts_s), 9)
        where = f"{len(rows)} time(s), first in {draft.place(rows[0])}"
        draft.notes.append(f"{draft.origins['time'].title!r} {what} ({where})")


def _mend_stray_zeros(draft: Draft) -> None:
    """A 0 after which the time goes on where it was is a bad cell, and no restart."""
    time_s = np.r_[0, draft["time"], 0]
    k = np.flatnonzero(time_s[1:-1] == 0) + 1
    if not ((time_s[k - 1] > 0) & ((time_s[k + 1] == 0) | (time_s[k + 1] >= time_s[k - 1]))).any():
        return
    known_s = pd.Series(draft["time"]).where(draft["time"] != 0)
    before_s, after_s = known_s.ffill(), known_s.bfill()
    next_s = known_s.dropna().diff().shift(-1).reindex(known_s.index).bfill()
    stray = known_s.isna() & (after_s >= before_s) & ~(after_s <= 1.5 * next_s)
    stray &= (after_s > before_s) | (next_s == 0)
    stray |= after_s.isna() & before_s.notna() & (draft.time_kind != "steps")
    filled_s = known_s.interpolate(limit_area="inside")
    # Only an even rate tells when such a row was logged.
    is_even = stray & np.isclose(filled_s.diff(), known_s.diff().median(), rtol=0.25)
    draft.frame["time"] = np.where(is_even, filled_s, draft["time"])
    if is_even.any():
        first = draft.place(is_even.argmax())
        draft.notes.append(f"{is_even.sum()} lone time(s) of 0, first in {first}, were filled in")
    bad_rows.skip(draft, (stray & ~is_even).to_numpy(), "its time is a lone 0")


def _drop_shared_rows(draft: Draft) -> None:
    """Where two exports overlap, the time steps back and the rows repeat until it has caught up."""
    frame, time_s, steps_s = draft.frame, draft["time"], draft.steps_s
    keys = frame.filter(["time", "voltage", "current", "cycle", "step"])
    shared = np.zeros(len(frame), bool)
    # Comparing whole rows is slow, so look first at those in which the time steps back.
    marks, drops = pd.Series(time_s + np.pi * draft["voltage"]), steps_s < 0
    may_repeat = drops.any() and marks.isin(marks[drops]).sum() > drops.sum()
    for first, end in spells(keys.duplicated().to_numpy()) if may_repeat else ():
        if end < len(frame):
            catches_up = time_s[end - 1] == time_s[first - 1] <= time_s[end]
        else:  # A simulation that is run twice repeats too, but from a time of 0.
            catches_up = np.abs(time_s[first:]).min() > 2 * np.median(steps_s)
        is_later = "clock" in frame and frame["clock"].iloc[first] > frame["clock"][:first].max()
        shared[first:end] = catches_up and not is_later and (steps_s[first:end] < 0).any()
    # One row alone may be shared too, if a header or a new sheet comes between.
    if 0 < len(ties := np.flatnonzero(steps_s == 0)[1:]) < FEWEST_ROWS:
        numbers, values = frame.index.get_level_values(1), keys.to_numpy()
        is_same = (values[ties] == values[ties - 1]).all(axis=1)
        shared[ties] |= is_same & (abs(numbers[ties] - numbers[ties - 1]) != 1)
    if shared.any():
        first = draft.place(int(shared.argmax()))
        draft.notes.append(f"{shared.sum()} repeated row(s), from {first}, are kept once")
        draft.frame = frame[~shared]


def _undo_rollovers(draft: Draft) -> None:
    """A count of ticks starts again when its integer is full, and a time of day at midnight."""
    steps_s = draft.steps_s
    if not (drops := steps_s < 0).any():
        return
    usual_s = np.quantile(steps_s[~drops][:100_000], 0.99)
    for period_s in (*_ROLLOVERS_S, *(np.array(_ROLLOVERS_S) * draft.origins["time"].factor)):
        true_s = steps_s[drops] + period_s
        if usual_s < period_s / 10 and ((true_s >= 0) & (true_s <= 2 * usual_s)).all():
            what = f"rolls over after {period_s:.10g} s, and was joined up"
            return _repair(draft, drops, steps_s + period_s, what)


def _out_of_order(time_s: Array) -> Array:
    """Lone rows without which the time runs on."""
    lone, around = np.zeros(len(time_s), bool), np.r_[-np.inf, time_s, np.inf]
    drops = np.flatnonzero(np.diff(time_s) < 0) + 1
    usual_s = usual(np.abs(np.diff(time_s))) if len(drops) else 0
    for k in drops:
        earlier, before, own, after = around[k - 1 : k + 3]
        # If dropping either row would do, it is the one that is further from its other neighbour.
        leaps_s = np.nan_to_num([before - earlier, after - own], posinf=3 * usual_s)
        is_before = earlier <= own and (before > after or leaps_s[0] > leaps_s[1])
        lone[k - int(is_before)] = True
    lone[-1] |= time_s[-1] - time_s[-2] > max(_YEAR_S, time_s[-2] - time_s[0])
    return lone & (np.diff(time_s[~lone]) >= 0).all()


def _undo_settings_of_the_clock(draft: Draft) -> None:
    steps_s = draft.steps_s
    back = (steps_s < 0) & (steps_s >= -_MOST_SET_BACK_S)
    # An unset clock counts from a New Year's Day, or from 0, and then leaps by years.
    since_1970_s = draft["time"][0] + 30 * _YEAR_S * (draft.time_kind == "local")
    unset = since_1970_s < 32 * _YEAR_S or (since_1970_s / SECONDS_PER_DAY + 10) % 365.25 < 40
    is_set = back | ((steps_s > _YEAR_S) & unset)
    usual_s = steps_s[(steps_s > 0) & ~is_set]
    # Rows that are merely in the wrong order step back far more often than a clock is set.
    if is_set.any() and len(usual_s) and 20 * back.sum() <= len(back):
        what = "jumps where the clock was set, which counts as the usual interval"
        _repair(draft, is_set, np.full(len(back), np.median(usual_s)), what)


def _undo_daylight_saving(draft: Draft) -> None:
    """A change is a jump of one hour beside the usual interval, across a whole hour at night."""
    steps_s = draft.steps_s
    true_s = steps_s - np.sign(steps_s) * SECONDS_PER_HOUR
    usual_s = np.maximum(np.roll(steps_s, 1), np.roll(steps_s, -1)).clip(1)
    jumps = (true_s >= 0) & (true_s <= 1.5 * usual_s) & (usual_s < 3600) & (steps_s != 0)
    for k in np.flatnonzero(jumps):
        since_s = draft["time"][k - 1] % (1e5 * SECONDS_PER_DAY) + np.r_[0, true_s[k]]
        before, after = pd.to_datetime(since_s, unit="s", origin="2000-01-01")
        jumps[k] = before.hour in _CHANGE_HOURS and before.hour != after.hour
        on_the_day = after.month in _CHANGE_MONTHS and after.day_name() == "Sunday"
        jumps[k] &= steps_s[k] < 0 or (draft.time_kind == "local" and on_the_day)
    _repair(draft, jumps, true_s, "jumps an hour for daylight saving, which was taken out")


def _join_restarts(draft: Draft) -> None:
    """By the clock where it shows a pause. Elsewhere end to end, if they are steps of one test."""
    time_s, steps_s, is_of_steps = draft["time"], draft.steps_s, draft.time_kind == "steps"
    drops = (steps_s < 0) & ((np.diff(draft.frame.index.codes[0], prepend=0) == 0) | is_of_steps)
    if not (drops.any() or is_of_steps):
        return
    steps = draft.frame.filter(["cycle", "step" if "step" in draft.frame else "state"])
    codes = [pd.factorize(steps[name].ffill())[0] for name in steps] or [0 * time_s]
    changes, current_a = np.r_[False, np.diff(codes).any(axis=0)], draft["current"]
    # A restart lands near 0. A cycler that is known to restart may also loop on one step.
    near_zero = time_s <= 2 * steps_s.max()
    if not (drops.any() or near_zero[changes].all()):
        return
    begins = drops | (changes & near_zero & (is_of_steps or changes[drops].all()))
    is_timed, pauses_s = _by_the_clock(draft, begins)
    what = "starts again, and goes on by the clock beside it"
    _repair(draft, is_timed, time_s + pauses_s, what, is_dated=True)
    draft.is_dated, drops = bool(pauses_s.any()), drops & ~is_timed
    is_step = np.abs(np.diff(current_a, prepend=0))[drops] > 0.02 * np.abs(current_a).max()
    is_at_rest = not current_a[drops].any()
    # Restarts amid a steady load are rather a logger's resets, in which time is lost.
    are_steps = 2 * is_step.sum() >= len(is_step) or (len(is_step) > 1 and is_at_rest)
    are_steps = changes[drops].all() or (are_steps and len(time_s) >= FEWEST_ROWS)
    if is_of_steps or (are_steps and near_zero[drops].all()):
        what = "starts again at each step or cycle, so the steps were joined"
        _repair(draft, begins & ~is_timed, time_s, what)


def _by_the_clock(draft: Draft, begins: Array) -> tuple[Array, Array]:
    """Which restarts a clock vouches for, and the pause before each. The clock may run, or give
    only the date on which each test began."""
    is_timed, pauses_s = np.zeros(len(begins), bool), np.zeros(len(begins))
    if "clock" not in draft.frame:
        return is_timed, pauses_s
    clock_s = pd.Series(draft["clock"]).dropna()
    clock_s = clock_s[clock_s.diff() != 0]
    tick_s = next((s for s in (SECONDS_PER_DAY, 60) if not (clock_s % s).any()), 1)
    joined_s = draft["time"] + np.cumsum(np.where(begins, np.roll(draft["time"], 1), 0))
    parts = np.cumsum(begins)[clock_s.index]
    is_across = np.diff(parts) > 0
    # The date of a test is that of its time 0.
    spans_s = np.diff((joined_s - draft["time"] * is_across.all())[clock_s.index])
    lags_s = np.diff(clock_s) - spans_s
    rows = np.flatnonzero(begins)[parts[1:][is_across] - 1]
    # A coarse clock cannot tell a short pause from none, but the other columns can.
    is_pause = (np.abs(lags_s[is_across]) > tick_s) | _leaps(draft, rows)
    pauses_s[rows] = np.where(is_pause, lags_s[is_across], 0)
    is_timed[rows] = is_pause | (tick_s == 1)
    denied = is_timed & (pauses_s < -draft["time"])
    denied[clock_s.index[1:][~is_across & (lags_s < -tick_s - 0.25 * spans_s)]] = True
    if denied.any():
        where, title = draft.place(int(denied.argmax())), draft.origins["time"].title
        raise BackwardsError(f"{where}: {title!r} starts again, and does not fit the clock.")
    return is_timed, pauses_s


def _refuse_backwards(draft: Draft) -> None:
    drops, rows = np.flatnonzero(draft.steps_s < 0), draft.frame.index
    if not len(drops):
        return
    k, voltage = drops[0], draft.frame["voltage"]
    if rows[k][0] != rows[k - 1][0]:
        raise InputError(
            f"sheet {rows[k][0]!r} does not go on where {rows[k - 1][0]!r} ends. "
            f"Choose one with {option('sheet', rows[k - 1][0])} or {option('sheet', rows[k][0])}."
        )
    raise BackwardsError(
        f"{draft.place(k)}: time runs backwards, by {-draft.steps_s[k]:.6g} s, and the voltage "
        f"goes from {voltage.iloc[k - 1]:g} to {voltage.iloc[k]:g}."
    )
