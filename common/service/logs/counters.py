"""What a log's Ah counters say about its current."""

import numpy as np
import pandas as pd

from common.measurements import SECONDS_PER_HOUR, Array
from common.service.logs import words
from common.service.logs.draft import Draft
from common.service.logs.robust import usual

_LEAST_MOVES = 3


def moves_ah(draft: Draft, name: str) -> Array:
    """The counter's change up to each row: NaN where it is unknown, or was reset."""
    count_ah = draft[name]
    before_ah = np.r_[np.nan, count_ah[:-1]]
    moved_ah, is_reset = count_ah - before_ah, np.abs(count_ah) < np.abs(before_ah) / 2
    # Some counters turn negative for one row, by far more than the current can have moved them.
    flips = count_ah * before_ah < 0
    flips &= flips.any() and np.abs(moved_ah) > 4 * _own_ah(draft)
    return np.where(is_reset | flips, np.nan, moved_ah)


def _own_ah(draft: Draft) -> Array:
    """The size of each row's charge, by its current."""
    return np.asarray(np.abs(draft["current"]) * draft.steps_s / SECONDS_PER_HOUR)


def drop_those_of_one_row(draft: Draft) -> None:
    """A column of Ah that holds each row's own charge, and not a running sum, is no counter."""
    for name in list(draft.counters):
        own_ah = _own_ah(draft)
        logged_ah = np.abs(draft[name])[own_ah > 0]
        if 2 * np.isclose(logged_ah, own_ah[own_ah > 0], rtol=0.1, atol=0).sum() > len(logged_ah):
            del draft.counters[name]


def ratios(draft: Draft) -> dict[str, list[float]]:
    """By counter: its Ah over those of the current, on charge and on discharge."""
    current_a = draft["current"]
    before_a = np.r_[0, current_a[:-1]]
    # Where the current jumps between two rows, the charge between them is anyone's guess.
    steady = np.abs(current_a - before_a) < np.abs(current_a + before_a) / 4
    counted_ah = np.abs(current_a + before_a) / 2 * draft.steps_s / SECONDS_PER_HOUR
    found: dict[str, list[float]] = {}
    for name, column in draft.counters.items():
        moved_ah = moves_ah(draft, name)
        for side in (current_a > 0, current_a < 0):
            rows = steady & side & np.isfinite(moved_ah) & (counted_ah > 0)
            moved = rows & (moved_ah != 0)
            if moved.sum() < _LEAST_MOVES:
                continue
            # A fine counter moves row after row while it counts. A coarse one is right only in sum.
            if (moved & np.roll(moved, 1)).sum() > 0.6 * moved.sum():
                ratio = usual(np.abs(moved_ah[moved]) / counted_ah[moved])
            else:
                ratio = np.abs(moved_ah[rows]).sum() / counted_ah[rows].sum()
            found.setdefault(column.title, []).append(float(ratio))
    return found


def directions(draft: Draft) -> tuple[Array, bool]:
    """+1 where the counters show a charge, -1 a discharge, else 0; and whether their names say so.

    A net counter may count either way, so its directions may all be the wrong way round.
    """
    # A column that does not add up to this current, such as one of noise, knows nothing of it.
    unfit = [t for t, each in ratios(draft).items() if not any(0.5 < r < 2 for r in each)]
    names = {n: words.direction(c.words) for n, c in draft.counters.items() if c.title not in unfit}
    into, out = ([name for name in names if names[name] == way] for way in (1, -1))
    loaded = draft["current"] != 0
    if out and into:
        taken, given = (np.nan_to_num(np.abs(moves_ah(draft, n[0]))) for n in (into, out))
        # Both may move in a row in which the current turned.
        moves = (taken > 4 * given) * 1.0 - (given > 4 * taken)
        for direction in (1, -1):
            if np.sum(moves * loaded == direction) < _LEAST_MOVES:
                moves[moves == direction] = 0
        return _filled(moves, loaded), True
    for name in names:
        moves = np.sign(np.nan_to_num(moves_ah(draft, name))) * loaded
        rising, falling = np.sum(moves > 0), np.sum(moves < 0)
        if name in out and rising >= _LEAST_MOVES:
            return _filled(-moves, loaded) if falling else -moves, True
        if min(rising, falling) >= _LEAST_MOVES:
            return _filled(moves, loaded), False
    return np.zeros(len(loaded)), False


def across_pauses(draft: Draft, current_a: Array) -> dict[int, float]:
    """By the row after a pause in the log: the Ah that went in meanwhile, if a counter tells.

    `current_a` is positive on charge. A counter that starts again at each step cannot tell.
    """
    if not draft.counters or len(draft.frame) < 2:
        return {}
    voltage_v, is_pause = draft["voltage"], draft.after_pause
    at_rest = np.abs(current_a) <= 0.002 * np.abs(current_a).max()
    fitting = [title for title, each in ratios(draft).items() if any(0.8 < r < 1.25 for r in each)]
    found: dict[int, dict[int, float]] = {}
    for name in (name for name, column in draft.counters.items() if column.title in fitting):
        count_ah, moved_ah = draft[name], moves_ah(draft, name)
        restarts = np.abs(np.roll(count_ah, 1)) > 0.01 * np.nanmax(np.abs(count_ah))
        restarts &= np.isnan(moved_ah) & np.isfinite(count_ah)
        if (restarts & ~is_pause & at_rest)[1:].sum() > 1:
            continue
        moved_ah = np.nan_to_num(moved_ah)
        sides = [moved_ah[~is_pause & ~at_rest & (s * current_a > 0)].sum() for s in (1, -1)]
        on_charge, on_discharge = np.sign(sides) * (np.abs(sides) > 0.02 * np.abs(sides).max())
        # Where rows were cut out and the time closed up, the counter leaps between two rests.
        leaps = at_rest & np.roll(at_rest, 1) & (np.roll(count_ah, 1) != 0)
        leaps &= np.abs(moved_ah) > 10 * np.quantile(np.abs(moved_ah[moved_ah != 0]), 0.9)
        for row in np.flatnonzero((is_pause | leaps) & (moved_ah != 0)):
            way, by_voltage = np.sign(moved_ah[row]), np.sign(voltage_v[row] - voltage_v[row - 1])
            if on_charge == on_discharge:  # It counts up both ways.
                direction = by_voltage * (way == on_charge)
            else:
                direction = way * np.sign(on_charge - on_discharge)
            found.setdefault(int(row), {}).setdefault(int(direction), abs(float(moved_ah[row])))
    return {row: ways.get(1, 0.0) - ways.get(-1, 0.0) for row, ways in sorted(found.items())}


def _filled(directions: Array, loaded: Array) -> Array:
    """A row under load in which no counter moved yet goes the way of the next."""
    known = pd.Series(np.where(loaded & (directions == 0), np.nan, directions * loaded))
    filled = known.bfill().where(lambda later: later != 0).fillna(known.ffill())
    return np.asarray(filled.fillna(0) * loaded)
