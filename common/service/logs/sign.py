"""Which way the current counts, by the steps' labels, the counters, the SOC and the voltage."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from common.measurements import Array
from common.service.logs import counters, words
from common.service.logs.cyclers import PLAIN
from common.service.logs.draft import Draft
from common.service.logs.robust import FEWEST_ROWS, despiked, usual
from common.service.logs.witnesses import agreed
from common.support.errors import InputError

_LABELS = "the state column"
_LEAST_RESPONSE_V, _CLEAR_DRIFTS, _CELL_V = 0.002, 6, 4.5
# The drift under load that shows the sign alone. A known cycler's own convention takes more.
_LEAST_TREND_V, _FIRM_TREND_V = 0.05, 0.15
# The share of a step's charge that must flow one way for its label to tell.
_CLEAR_SHARE = 0.6
# The SOC tells once it has moved by the first. A step above the second is a reset.
_LEAST_SOC, _LEAP_SOC = 0.01, 0.1


def _labelled_directions(states: pd.Series) -> Array:
    codes, names = pd.factorize(states.astype("string").fillna(""))
    return np.array([words.direction(words.words_of(name)) for name in names])[codes]


def _clear_steps(voltage_v: Array, current_a: Array, paused: Array) -> tuple[Array, Array]:
    """For each clear step in current: +1 if the voltage went the same way, else -1; and whether
    it began or ended near rest."""
    step_a, step_v, size_a = np.diff(current_a), np.diff(voltage_v), np.abs(current_a)
    steps = np.abs(step_a) > max(0.1 * np.ptp(current_a), 0.05 * size_a.max())
    drift_v = usual(np.abs(step_v[~steps])) if not steps.all() else 0.0
    # Some cyclers log the voltage's response one sample late.
    response_v = step_v + np.append(np.where(steps[1:], 0, step_v[1:]), 0)
    clear = steps & ~paused & (np.abs(response_v) > max(_LEAST_RESPONSE_V, _CLEAR_DRIFTS * drift_v))
    at_rest = np.minimum(size_a[1:], size_a[:-1]) < np.abs(step_a) / 2
    return np.sign(step_a * response_v)[clear], at_rest[clear]


class _Shown(NamedTuple):
    """What the voltage or the SOC says: it rises with a charging current."""

    # +1 if a positive current charges, -1 if it discharges, and 0 if the log does not tell.
    sign: int = 0
    firmly: bool = False
    # Whether a current that is never negative both charges and discharges.
    both_ways: bool = False


def _by_voltage(draft: Draft, logged_a: Array) -> _Shown:
    if len(logged_a) < 3:
        return _Shown()
    voltage_v, current_a = despiked(draft["voltage"]), despiked(logged_a)
    voltage_v = -voltage_v if usual(voltage_v) < -1 else voltage_v  # The leads were swapped.
    paused = draft.after_pause[1:]
    votes, at_rest = _clear_steps(voltage_v, current_a, paused)
    fewer = min(np.sum(votes[at_rest] < 0), np.sum(votes[at_rest] > 0))
    both_ways = bool(current_a.min() >= 0 and fewer >= max(2, 0.1 * at_rest.sum()))
    # The drift under a steady load is one more vote. It takes more to outvote a known cycler.
    size_a, known = np.abs(current_a), draft.header.cycler is not PLAIN
    loaded = (current_a[1:] * current_a[:-1] > 0) & (size_a[1:] > 0.05 * size_a.max())
    loaded &= ~paused & (np.abs(np.diff(current_a)) < 0.1 * size_a[1:])
    trend_v = np.sum(np.diff(voltage_v)[loaded] * np.sign(current_a[1:][loaded]))
    trend_v /= max(1, usual(voltage_v) / _CELL_V)
    least_v = _FIRM_TREND_V if known and not len(votes) else _LEAST_TREND_V
    against = np.sum(votes < 0) + (trend_v < -least_v)
    along = np.sum(votes > 0) + (trend_v > least_v)
    is_reversed = against > 2 * along and (against > 1 or not known or trend_v < 0)
    sign = -1 if is_reversed else int(along > 2 * against)
    firmly = np.sum(votes == sign) > 1 or sign * trend_v > _FIRM_TREND_V
    return _Shown(sign, bool(firmly), both_ways)


def _by_soc(draft: Draft, current_a: Array) -> _Shown:
    if "soc" not in draft.frame or len(current_a) < FEWEST_ROWS:
        return _Shown()
    moves = draft.frame["soc"].ffill().diff().to_numpy()
    counts = ~draft.after_pause & (np.abs(current_a) > 0.02 * np.abs(current_a).max())
    every = len(moves) // 10_000 + 1
    soc = np.cumsum(np.where(counts & (np.abs(moves) < _LEAP_SOC), moves, 0))[::every]
    charge = np.cumsum(counts * current_a * draft.steps_s)[::every]
    if np.ptp(soc) < _LEAST_SOC or not np.ptp(charge):
        return _Shown()
    turns = min(np.ptp(soc - extreme.accumulate(soc)) for extreme in (np.minimum, np.maximum))
    fit = np.corrcoef(soc, charge)[0, 1]
    both_ways = turns > _LEAP_SOC and despiked(current_a).min() >= 0
    return _Shown(int(fit > 0.8) - int(fit < -0.8), True, both_ways)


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


def _signed(current_a: Array, name: str, directions: Array) -> Array | None:
    """The current with this witness's signs, if it shows that the current has none."""
    smooth_a, agreement = despiked(current_a), _agreement(current_a, directions)
    never_negative = smooth_a.min() >= -0.01 * smooth_a.max()
    mixed = sorted(agreement) == [-1, 1] and (never_negative or name == _LABELS)
    # Labels may name the discharges alone.
    partly = name == _LABELS and agreement == [0, -1] and never_negative
    if mixed or (partly and despiked(current_a * (directions == 0)).any()):
        return np.where(directions == 0, current_a, directions * np.abs(current_a))
    return None


def charge_positive(draft: Draft) -> Array:
    """Adding zero, at the end, turns -0.0 into 0.0."""
    current_a, options = draft["current"], draft.options
    stated = {"charge-positive": 1, "discharge-positive": -1}.get(options.current_sign, 0)
    is_defined = stated != 0 or draft.header.is_bdf
    # What each is, its direction for each row, and whether it knows which way is charge.
    witnesses = [("the Ah counter", *counters.directions(draft))] if draft.counters else []
    if "state" in draft.frame:
        witnesses.insert(0, (_LABELS, _labelled_directions(draft.frame["state"]), True))
    signed = ((name, _signed(current_a, name, directions)) for name, directions, _ in witnesses)
    name, signed_a = next((found for found in signed if found[1] is not None), ("", None))
    if signed_a is not None and (options.state_column or not is_defined):
        draft.notes.append(f"the current has no sign, so it takes one from {name}")
        if is_defined:
            return signed_a + 0.0
        current_a, signed_a = signed_a, None
    said = {n: int(np.sign(sum(_agreement(current_a, d)))) for n, d, knows in witnesses if knows}
    by_soc, by_voltage = _by_soc(draft, current_a), _by_voltage(draft, current_a)
    said["the SOC column"] = by_soc.sign
    # A faint sign in the voltage can stop a reversal, but casts no doubt on a confirmed log.
    said["the voltage"] = by_voltage.sign * (by_voltage.firmly or 1 not in said.values())
    has_no_sign = signed_a is not None or by_voltage.both_ways or by_soc.both_ways
    against = " and ".join(name for name, sign in said.items() if sign == -(stated or 1))
    if is_defined:
        source = "--current-sign" if stated else "the sign that BDF defines"
        if has_no_sign or against:
            doubt = "seems to have no sign" if has_no_sign else f"is reversed, going by {against}"
            draft.notes.append(f"the current {doubt}, but {source} is obeyed")
        return (stated or 1) * current_a + 0.0
    if has_no_sign:
        raise InputError(
            "the current is never negative, yet the log shows both charge and discharge. Name the "
            "column that tells them apart with --state-column, or take the current as it is with "
            "--current-sign."
        )
    question = "the sign. Give --current-sign charge-positive or --current-sign discharge-positive"
    logger = draft.header.cycler.name
    # A controller counts what it draws as positive.
    sign = agreed(said, question) or (-1 if logger in ("VESC", "Betaflight") else 1)
    if sign < 0:
        draft.notes.append(
            f"discharge was positive, going by {against or logger}, and the sign is now reversed "
            "(--current-sign charge-positive keeps it)"
        )
    return sign * current_a + 0.0
