"""The reference SOC of a user's log: its own column, or counted charge."""

from dataclasses import replace
from itertools import pairwise
from numbers import Real
from typing import NamedTuple

import numpy as np

from common.measurements import Array, Measurements
from common.service.logs.bad_rows import resistance_ohm
from common.service.logs.log import Log
from common.service.logs.suggestions import option
from common.service.logs.witnesses import voltage_leaps
from common.service.own_cell import full_charges
from common.service.own_cell.timeline import Stretch
from common.support.errors import InputError

_MOST_C_RATE = 200
_PLAUSIBLE_SOC = (-0.25, 1.25)
# How far a count may miss a full charge: this, and this for each capacity that it has counted.
_COUNT_ERROR, _COUNT_DRIFT = 0.08, 0.03
# A label that moves by less than this share of the counted charge is no SOC.
_LEAST_SHARE, _ENOUGH_MOVED = 0.1, 0.05
# In a rest the voltage relaxes away from the last minutes' load. It does not go the other way by
# the first, nor rise by the second to above the third.
_RELAXING_S, _WRONG_WAY_V, _MOST_RISE_V, _HIGH_V = 600, 0.025, 0.15, 3.8
# Another test begins this share beyond any voltage that the cell had over this much of its charge.
_LEAP_SHARE, _RECENT_SOC = 0.04, 0.1
_SAME_START_V = 0.015


class Label(NamedTuple):
    # For each row, and NaN where it cannot be known.
    soc: Array
    origin: str
    warnings: list[str]


class NewTest(Stretch):
    """One that begins with a leap of the voltage."""


def split_at_tests(log: Measurements, found: list[Stretch], capacity_ah: float) -> list[Stretch]:
    """Where the voltage leaps, another test begins, with a charge that the count cannot know."""
    voltage_v, step_v = log.voltage_v, np.diff(log.voltage_v, prepend=log.voltage_v[0])
    least_v = _LEAP_SHARE * max(np.median(voltage_v), 2)
    # A current may drive the voltage its own way to any length, as at the end of a discharge.
    is_driven = np.sign(step_v) * log.current_a > 0.01 * capacity_ah
    rows = np.flatnonzero((np.abs(step_v) > least_v) & ~is_driven)
    rows = rows[voltage_leaps(voltage_v, log.current_a, rows)]
    if not len(rows):
        return found
    ohm = resistance_ohm(voltage_v, log.current_a)
    moves_ah = np.abs(np.diff(log.charge_ah(), prepend=0))
    moves_ah[[s.rows.start for s in found]] = 0
    moved, by_row = np.cumsum(moves_ah) / capacity_ah, {s.rows.start: s for s in found}
    for row in rows.tolist():
        recent = slice(max(np.searchsorted(moved, moved[row - 1] - _RECENT_SOC) - 1, 0), row)
        # Also what it would have been then, under the present current.
        eased_v = 2 * ohm * (log.current_a[row] - log.current_a[recent])
        recent_v = np.r_[voltage_v[recent], voltage_v[recent] + eased_v]
        next_v = voltage_v[row : row + 3]
        is_beyond = max(next_v.min() - recent_v.max(), recent_v.min() - next_v.max()) > least_v
        is_counted = row in by_row and by_row[row].unlogged_soc is not None
        if is_beyond and not is_counted and moved[row - 1] > _ENOUGH_MOVED:
            by_row[row] = NewTest(slice(row, None), after_rest=False)
    edges = pairwise([*sorted(by_row), len(log)])
    return [replace(by_row[first], rows=slice(first, end)) for first, end in edges]


def label(
    log: Log,
    per_cell: Measurements,
    found: list[Stretch],
    capacity_ah: float,
    initial_soc: float | None,
    knows_the_cell: bool,
) -> Label:
    """Unless it `knows_the_cell`, the voltage `per_cell` rests on a guess at their number."""
    if (c_rate := np.abs(log.current_a).max() / capacity_ah) > _MOST_C_RATE:
        raise InputError(
            f"{log.name}: its current reaches {c_rate:.0f} C on {capacity_ah:g} Ah, which no cell "
            "carries. Check --capacity-ah and --current-unit."
        )
    moves = np.diff(per_cell.charge_ah(), prepend=0) / capacity_ah
    moves[[s.rows.start for s in found]] = [s.unlogged_soc or 0 for s in found]
    counted = np.cumsum(moves)
    if log.soc is not None:
        known = np.isfinite(log.soc)
        soc = np.interp(log.time_s, log.time_s[known], log.soc[known], left=np.nan, right=np.nan)
        _require_moving(log.name, soc, counted, found)
        return Label(np.where(known, log.soc, soc), "its SOC column", [])

    uncounted = [s.rows.start for s in found[1:] if s.unlogged_soc is None]
    under_load = [s.rows.start for s in found if not s.after_rest and s.rows.start in uncounted]
    no_rests = [row for row in uncounted if row not in under_load and _was_no_rest(per_cell, row)]
    no_rests = sorted(no_rests + [s.rows.start for s in found if isinstance(s, NewTest)])
    # The count cannot go on over such a gap.
    edges = sorted({0, *no_rests, *under_load, len(log)})
    ends = full_charges.candidates(per_cell, capacity_ah, knows_the_cell)
    if not ends and initial_soc is None:
        advice = "Give --initial-soc, which is 1 if it starts full."
        if log.likely_soc:
            named = option("soc-column", log.likely_soc)
            advice = f"If {log.likely_soc!r} is its SOC, name it with {named}."
        raise InputError(
            f"{log.name}: it has no SOC column that we know, and no full charge (a full cell's "
            f"voltage, held while the current tapers below C/8) to count from. {advice}"
        )
    # If the first test begins full, so does any other that begins at the same top voltage.
    start_v = per_cell.voltage_v[edges[:-1]]
    alike = np.minimum(start_v, start_v[0]) > per_cell.voltage_v.max() - _SAME_START_V
    soc, full, warnings = np.full(len(log), np.nan), [], []
    for (first, end), is_alike in zip(pairwise(edges), alike, strict=True):
        is_given = first == 0 or (is_alike and first in no_rests and initial_soc == 1)
        anchors = {first: initial_soc} if is_given and initial_soc is not None else {}
        own = {row: is_certain for row, is_certain in ends.items() if first <= row < end}
        warnings += _add_full_charges(anchors, own, per_cell, counted)
        full += [row for row in own if row in anchors]
        rows = sorted(anchors)
        for row, start, stop in zip(rows, [first, *rows[1:]], [*rows[1:], end], strict=False):
            soc[start:stop] = anchors[row] + counted[start:stop] - counted[row]
    if np.nanmin(soc) < _PLAUSIBLE_SOC[0] or np.nanmax(soc) > _PLAUSIBLE_SOC[1]:
        raise InputError(
            f"{log.name}: counting its charge on {capacity_ah:g} Ah gives an SOC from "
            f"{np.nanmin(soc):.2f} to {np.nanmax(soc):.2f}. Check --capacity-ah, --initial-soc, "
            "--current-unit and --current-sign."
        )
    if lost := [row for row in no_rests if np.isnan(soc[row - 1 : row + 1]).any()]:
        cause = (
            f"its voltage shows that charge flowed in the gap after {log.time_s[lost[0] - 1]:.0f} "
            "s, and no Ah counter says how much"
        )
        if np.isnan(soc).mean() > 0.5:
            raise InputError(
                f"{log.name}: {cause}, so most of its SOC cannot be known. Give each test a file "
                "of its own, export it with the cycler's Ah counter, or add an SOC column."
            )
        warnings.append(f"{cause}, so the count ends there")
    origins = [] if initial_soc is None else ["--initial-soc"]
    if full:
        origins.append(f"{len(full)} full charge(s) at {per_cell.voltage_v[full[0]]:.2f} V")
    origin = f"charge counted from {' and '.join(origins)}"
    if bridged := [s.unlogged_soc for s in found if s.unlogged_soc]:
        origin += (
            f", with the {sum(bridged) * capacity_ah:+.3g} Ah that its counter shows in "
            f"{len(bridged)} gap(s)"
        )
    return Label(soc, origin, [f"{log.name}: {warning}" for warning in warnings])


def _require_moving(name: str, soc: Array, counted: Array, found: list[Stretch]) -> None:
    """A state of health stands still in each trip, however short the trips are."""
    moved = followed = 0.0
    for stretch in found:
        own, count = soc[stretch.rows], counted[stretch.rows]
        own, count = own[np.isfinite(own)], count[np.isfinite(own)]
        if len(own):
            moved += np.ptp(count)
            followed += abs(own[count.argmax()] - own[count.argmin()])
    if moved > _ENOUGH_MOVED and followed < _LEAST_SHARE * moved:
        raise InputError(
            f"{name}: its SOC column moves by {followed:.1%} while {moved:.0%} of the capacity "
            "flows, so it is no state of charge. Is it a state of health? Check --soc-column and "
            "--capacity-ah."
        )


def _was_no_rest(log: Measurements, row: int) -> bool:
    """Whether the voltage moved over the gap before `row` as no resting cell's does."""
    before = log[max(row - 20_000, 0) : row]
    weights = np.exp((before.time_s - before.time_s[-1]) / _RELAXING_S)
    load = np.sum(before.current_a * np.minimum(before.intervals_s(), _RELAXING_S) * weights)
    rise_v = log.voltage_v[row] - log.voltage_v[row - 1]
    was_charged = rise_v > _MOST_RISE_V and log.voltage_v[row] > _HIGH_V
    return bool(was_charged or rise_v * np.sign(load) > _WRONG_WAY_V)


def _add_full_charges(
    anchors: dict[int, float], ends: dict[int, bool], log: Measurements, counted: Array
) -> list[str]:
    """Take each that the count agrees with, or whose voltage leaves no doubt. Returns warnings."""
    warnings, throughput = [], np.cumsum(np.abs(np.diff(counted, prepend=0)))
    for row in sorted(ends, key=lambda row: (not ends[row], -np.round(log.voltage_v[row], 2))):
        nearest = min(anchors, key=lambda other: abs(other - row), default=row)
        soc = anchors.get(nearest, 1.0) + counted[row] - counted[nearest]
        drift = _COUNT_DRIFT * abs(throughput[row] - throughput[nearest])
        agrees = abs(soc - 1) <= _COUNT_ERROR + drift
        if agrees or ends[row]:
            anchors[row] = 1.0
        if not agrees:
            source = "--initial-soc" if nearest == 0 else "another full charge"
            outcome = "The label jumps there" if ends[row] else "It is not taken for a full charge"
            warnings.append(
                f"a charge tapers off at {log.voltage_v[row]:.2f} V after {log.time_s[row]:.0f} s, "
                f"where the count from {source} gives {soc:.0%}. {outcome}. Check --initial-soc, "
                "--capacity-ah and the current sensor's zero"
            )
    return warnings


def require_fraction(initial_soc: float | None) -> None:
    if initial_soc is not None and not (isinstance(initial_soc, Real) and 0 <= initial_soc <= 1):
        raise InputError(f"--initial-soc is a fraction from 0 to 1, not {initial_soc}.")


def require_capacity(capacity_ah: float) -> None:
    if not 0 < capacity_ah < np.inf:
        raise InputError(f"--capacity-ah must be above 0, not {capacity_ah:g}.")
