"""Rows whose time, voltage or current is missing or impossible: finding them, and skipping them."""

import numpy as np

from common.measurements import Array
from common.service.logs.draft import Draft
from common.service.logs.robust import FEWEST_ROWS, GLITCH_ROWS, despiked, spells, sustained, usual
from common.support.errors import InputError

MOST_BAD_SHARE = 0.1
# The largest numbers of 16, 24 and 32 bits, which a logger writes for "no reading", at any scale.
_SENTINEL_DIGITS = np.log10([32767, 32768, 65535, 2**23, 2**24, 2**31, 2**32]) % 1
_ABSURD = 1e9
_SPIKE_TIMES = 5
# A true pulse moves the voltage by at least this share of what the log's resistance predicts.
_LEAST_RESPONSE = 0.1
_VOLTAGE_MARGIN = 0.15
# Below this it may be a half cell, whose voltage does leap, and does reach 0.
_FULL_CELL_V = 2.0


def skip(draft: Draft, bad: Array, fault: str) -> None:
    """Leave these rows out with a note, or stop if that makes too many."""
    if not bad.any():
        return
    rows = np.flatnonzero(bad)
    draft.skipped += len(rows)
    total, first = len(bad) - len(rows) + draft.skipped, draft.place(rows[0])
    if bad.all():
        raise InputError(f"{first}: {fault}, and no row is sound.")
    if draft.skipped > MOST_BAD_SHARE * total and draft.options.bad_rows == "auto":
        raise InputError(
            f"{first}: {fault}. {draft.skipped} of its {total} rows are bad, which is more than "
            f"{MOST_BAD_SHARE:.0%}. To go on without them, pass --bad-rows skip."
        )
    listed = ", ".join(map(draft.place, rows[:8])) + ", ..." * (len(rows) > 8)
    draft.notes.append(f"skipped {len(rows)} row(s), as {fault}: {listed}")
    draft.frame = draft.frame[~bad]


def skip_glitches(draft: Draft) -> None:
    if draft.options.bad_rows == "keep" or len(draft.frame) < FEWEST_ROWS:
        return
    for quantity, find in (("voltage", _wild_voltages), ("current", _wild_currents)):
        wild = find(draft["voltage"], draft["current"])
        origin = draft.origins[quantity]
        value = draft.frame[quantity].iloc[wild.argmax()] / origin.factor
        fault = f"{origin.title!r} holds a glitch such as {value:g}"
        skip(draft, wild, f"{fault} (--bad-rows keep takes it as true)")


def is_sentinel(values: Array) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        digits = (digits := np.log10(np.abs(values))) - np.floor(digits)
    found = np.abs(values) > _ABSURD
    for sentinel in _SENTINEL_DIGITS:
        found |= (digits > sentinel - 1e-7) & (digits < sentinel + 1e-7)
    return found


def _wild_voltages(voltage_v: Array, current_a: Array) -> Array:
    """Zeros, and readings far outside the rest of the log that no change of current explains."""
    usual_v = usual(voltage_v[voltage_v != 0]) if voltage_v.any() else 0.0
    voltage_v, usual_v = voltage_v * (np.sign(usual_v) or 1), abs(usual_v)
    if usual_v < _FULL_CELL_V:
        return np.asarray(np.abs(voltage_v) > 3 * _FULL_CELL_V)
    wild = (voltage_v == 0) | (np.abs(voltage_v) > 2 * usual_v)
    low_v, high_v = -sustained(-voltage_v[~wild]), sustained(voltage_v[~wild])
    outside_v = np.maximum(low_v - voltage_v, voltage_v - high_v)
    # A leap up needs no further proof. A dip may be a pulse, or the knee at the end of a discharge.
    wild |= (voltage_v - high_v > 2 * _VOLTAGE_MARGIN * usual_v) | (voltage_v < -0.5 * usual_v)
    for first, end in spells(outside_v > _VOLTAGE_MARGIN * usual_v):
        if first > 0 and end < len(wild) and end - first <= GLITCH_ROWS:
            around_a = current_a[first - 1 : end + 1]
            steady = np.ptp(around_a) <= 0.1 * np.abs(around_a).max()
            wild[first:end] |= steady or voltage_v[first:end].max() < 0.25 * low_v
    return np.asarray(wild)


def resistance_ohm(voltage_v: Array, current_a: Array) -> float:
    """The voltage's usual response to a large step in current, or 0 if the log shows none."""
    step_v, step_a = np.diff(despiked(voltage_v)), np.diff(despiked(current_a))
    large = np.abs(step_a) > 0.25 * np.abs(step_a).max()
    ratios = step_v[large] / step_a[large]
    agree = len(ratios) > 0 and abs(np.sign(ratios).mean()) > 0.5
    return float(np.quantile(np.abs(ratios), 0.25)) if agree else 0.0


def _wild_currents(voltage_v: Array, current_a: Array) -> Array:
    """Sentinels and spikes far above the rest of the log, to which the voltage does not respond."""
    size_a, sentinel = np.abs(current_a), is_sentinel(current_a)
    peak_a = sustained(size_a[~sentinel])
    spike = size_a > _SPIKE_TIMES * (peak_a or np.inf)
    suspect, wild = (sentinel & (size_a > peak_a)) | spike, size_a > _ABSURD
    if not suspect.any() or suspect.all():
        return np.asarray(wild)
    ohm = resistance_ohm(voltage_v[~suspect], current_a[~suspect]) if (~suspect).sum() > 2 else 0
    noise_v = 3 * usual(np.abs(np.diff(voltage_v)))
    for first, end in spells(suspect):
        # Some loggers give the voltage's response one sample late.
        around = slice(max(first - 1, 0), end + 1)
        jump_a = size_a[first:end].max() - size_a[around].min()
        response_v = np.ptp(voltage_v[around]) if end - first <= GLITCH_ROWS else 0
        response_v = max(response_v, np.abs(np.diff(voltage_v[around])).max())
        least_v = _LEAST_RESPONSE * ohm * jump_a if ohm else noise_v * (end - first + 1)
        wild[first:end] |= jump_a > 0.05 * size_a[first] and response_v <= least_v
    return np.asarray(wild)
