"""Which way the current counts, by the steps' labels, the Ah counters and the voltage."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from common.errors import InputError
from common.logs import counters
from common.logs.cyclers import PLAIN
from common.logs.draft import Draft
from common.logs.robust import FEWEST_ROWS, despiked
from common.measurements import Array

_DISCHARGING = r"(?:^|[^a-z])(?:d|dch|dis|dsch|entladen)(?:$|[^a-z])|dchg|discharg|放[电電]"
_CHARGING = r"(?:^|[^a-z])(?:c|cha|laden)(?:$|[^a-z])|chg|charg|充[电電]"
_LABELS = "the state column"
_LEAST_RESPONSE_V, _CLEAR_DRIFTS, _CELL_V = 0.002, 6, 4.5
# The drift under load that shows the sign alone. A known cycler's own convention takes more.
_LEAST_TREND_V, _LEAST_TREND_AGAINST_A_CYCLER_V = 0.05, 0.15
# The share of a step's charge that must flow one way for its label to tell.
_CLEAR_SHARE = 0.6


def _labelled_directions(states: pd.Series) -> Array:
    codes, names = pd.factorize(states.astype("string").fillna(""))
    out, into = (
        np.asarray(names.str.lower().str.contains(words), dtype=bool)
        for words in (_DISCHARGING, _CHARGING)
    )
    return np.where(out, -1, into.astype(int))[codes]


def _clear_steps(voltage_v: Array, current_a: Array) -> tuple[Array, Array]:
    """For each clear step in current: +1 if the voltage went the same way, else -1; and whether
    it began or ended near rest."""
    step_a, step_v, size_a = np.diff(current_a), np.diff(voltage_v), np.abs(current_a)
    steps = np.abs(step_a) > max(0.1 * np.ptp(current_a), 0.05 * size_a.max())
    drift_v = np.median(np.abs(step_v[~steps])) if not steps.all() else 0.0
    # Some cyclers log the voltage's response one sample late.
    response_v = step_v + np.append(np.where(steps[1:], 0, step_v[1:]), 0)
    clear = steps & (np.abs(response_v) > max(_LEAST_RESPONSE_V, _CLEAR_DRIFTS * drift_v))
    at_rest = np.minimum(size_a[1:], size_a[:-1]) < np.abs(step_a) / 2
    return np.sign(step_a * response_v)[clear], at_rest[clear]


class _Shown(NamedTuple):
    """What the voltage says: it rises with a charging current."""

    # +1 if a positive current charges, -1 if it discharges, and 0 if the log does not tell.
    sign: int = 0
    firmly: bool = False
    # Whether a current that is never negative both charges and discharges.
    both_ways: bool = False


def _by_voltage(draft: Draft, logged_a: Array) -> _Shown:
    if len(logged_a) < 3:
        return _Shown()
    voltage_v, current_a = despiked(draft.frame["voltage"].to_numpy()), despiked(logged_a)
    voltage_v = -voltage_v if np.median(voltage_v) < -1 else voltage_v  # The leads were swapped.
    votes, at_rest = _clear_steps(voltage_v, current_a)
    fewer = min(np.sum(votes[at_rest] < 0), np.sum(votes[at_rest] > 0))
    both_ways = bool(current_a.min() >= 0 and fewer >= max(2, 0.1 * at_rest.sum()))
    # The drift under a steady load is one more vote. It takes more to outvote a known cycler.
    size_a, known = np.abs(current_a), draft.header.cycler is not PLAIN
    loaded = (current_a[1:] * current_a[:-1] > 0) & (size_a[1:] > 0.05 * size_a.max())
    loaded &= np.abs(np.diff(current_a)) < 0.1 * size_a[1:]
    trend_v = np.sum(np.diff(voltage_v)[loaded] * np.sign(current_a[1:][loaded]))
    least_v = _LEAST_TREND_AGAINST_A_CYCLER_V if known and not len(votes) else _LEAST_TREND_V
    least_v *= max(1, np.median(voltage_v) / _CELL_V)
    against = np.sum(votes < 0) + (trend_v < -least_v)
    along = np.sum(votes > 0) + (trend_v > least_v)
    if against > 2 * along and (against > 1 or not known or trend_v < 0):
        return _Shown(-1, bool(np.sum(votes < 0) > 1), both_ways)
    return _Shown(int(along > 2 * against), bool(np.sum(votes > 0) > 1), both_ways)


def _agreement(current_a: Array, directions: Array) -> list[int]:
    """On charge, then on discharge: +1 if the current goes that way, -1 if not, else 0."""
    found, peak_a = [], np.abs(despiked(current_a)).max()
    current_a = np.clip(current_a, -peak_a, peak_a)
    for direction in (1, -1):
        own_a = current_a[(directions == direction) & (np.abs(current_a) > 0.002 * peak_a)]
        enough = len(own_a) > (len(current_a) >= FEWEST_ROWS)
        share = direction * own_a.sum() / np.abs(own_a).sum() if enough else 0
        found.append(int(np.sign(share)) * bool(abs(share) > _CLEAR_SHARE))
    return found


def _witnesses(draft: Draft) -> Iterator[tuple[str, Array, bool]]:
    """What it is, its direction for each row, and whether it knows which way is charge."""
    if "state" in draft.frame:
        yield _LABELS, _labelled_directions(draft.frame["state"]), True
    if draft.counters:
        yield "the Ah counter", *counters.directions(draft)


class _Told(NamedTuple):
    """What the labels or the counters say."""

    witness: str = ""
    sign: int = 0
    # If the log's current has no sign: the current with one.
    signed_a: Array | None = None


def _by_witness(draft: Draft, current_a: Array) -> _Told:
    smooth_a = despiked(current_a)
    never_negative = smooth_a.min() >= -0.01 * smooth_a.max()
    for name, directions, oriented in _witnesses(draft):
        agreement = _agreement(current_a, directions)
        mixed = sorted(agreement) == [-1, 1] and (never_negative or name == _LABELS)
        # Labels may name the discharges alone.
        unlabelled = despiked(current_a * (directions == 0)).any()
        if mixed or (name == _LABELS and agreement == [0, -1] and never_negative and unlabelled):
            signed_a = np.where(directions == 0, current_a, directions * np.abs(current_a))
            return _Told(name, int(oriented), signed_a)
        if oriented and any(agreement):
            return _Told(name, int(np.sign(sum(agreement))))
    return _Told()


def charge_positive(draft: Draft) -> Array:
    """Adding zero, at the end, turns -0.0 into 0.0."""
    current_a, options = draft.frame["current"].to_numpy(), draft.options
    stated = {"charge-positive": 1, "discharge-positive": -1}.get(options.current_sign, 0)
    told = _by_witness(draft, current_a)
    is_defined = stated != 0 or draft.header.is_bdf
    if told.signed_a is not None and (options.state_column or not is_defined):
        draft.notes.append(f"the current has no sign, so it takes one from {told.witness}")
        if told.sign:
            return told.signed_a + 0.0
        current_a, told, is_defined = told.signed_a, _Told(), False
    shown = _by_voltage(draft, current_a)
    found = told.sign or shown.sign
    why = (
        f"{told.witness} shows"
        if told.sign
        else "the voltage falls when the current rises, which shows"
    )
    if is_defined:
        source = "--current-sign" if stated else "the sign that BDF defines"
        if told.signed_a is not None or shown.both_ways:
            draft.notes.append(f"the current seems to have no sign, but {source} is obeyed")
        elif found * (stated or 1) < 0:
            other = "discharge-positive" if found < 0 else "charge-positive"
            draft.notes.append(
                f"{told.witness or 'the voltage'} suggests --current-sign {other}, but {source} "
                "is obeyed"
            )
        return (stated or 1) * current_a + 0.0
    if shown.both_ways:
        raise InputError(
            "the current is never negative, yet the voltage shows both charge and discharge. Name "
            "the column that tells them apart with --state-column, or take the current as it is "
            "with --current-sign."
        )
    if shown.firmly and shown.sign * told.sign < 0:
        raise InputError(
            f"{told.witness} and the voltage disagree on whether a positive current charges. Say "
            "which with --current-sign charge-positive or --current-sign discharge-positive."
        )
    if found < 0:
        draft.notes.append(
            f"{why} that discharge was positive, and the sign is now reversed "
            "(--current-sign charge-positive keeps it)"
        )
    return (found or 1) * current_a + 0.0
