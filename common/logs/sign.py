"""Which way the current counts, by the steps' labels, the Ah counters and the voltage."""

import numpy as np
import pandas as pd

from common.errors import InputError
from common.logs import counters
from common.logs.cyclers import PLAIN
from common.logs.draft import Draft
from common.measurements import Array

_DISCHARGING = r"(?:^|[^a-z])(?:d|dch|dis|dsch|entladen)(?:$|[^a-z])|dchg|discharg|放[电電]"
_CHARGING = r"(?:^|[^a-z])(?:c|cha|laden)(?:$|[^a-z])|chg|charg|充[电電]"
_LEAST_RESPONSE_V = 0.002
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


def _responses(voltage_v: Array, current_a: Array) -> Array:
    """For each clear step in current: +1 if the voltage went the same way, else -1."""
    step_a, step_v = np.diff(current_a), np.diff(voltage_v)
    steps = np.abs(step_a) > max(0.1 * np.ptp(current_a), 0.05 * np.abs(current_a).max())
    drift_v = np.median(np.abs(step_v[~steps])) if not steps.all() else 0.0
    # Some cyclers log the voltage's response one sample late.
    response_v = step_v + np.append(np.where(steps[1:], 0, step_v[1:]), 0)
    clear = steps & (np.abs(response_v) > max(_LEAST_RESPONSE_V, 6 * drift_v))
    return np.sign(step_a[clear] * response_v[clear])


def _by_voltage(draft: Draft, current_a: Array) -> tuple[int, bool]:
    """+1 if the voltage rises with the current, -1 if it falls, else 0; and whether several steps
    show it. A cell's voltage rises with a charging current."""
    voltage_v, known = draft.frame["voltage"].to_numpy(), draft.header.cycler is not PLAIN
    if len(current_a) < 3:
        return 0, False
    voltage_v = -voltage_v if np.median(voltage_v) < -1 else voltage_v  # The leads were swapped.
    responses = _responses(voltage_v, current_a)
    against, along = np.sum(responses < 0), np.sum(responses > 0)
    if current_a.min() >= 0 and min(against, along) >= max(2, 0.1 * len(responses)):
        raise InputError(
            "the current is never negative, yet the voltage shows both charge and discharge. Name "
            "the column that tells them apart with --state-column, or take the current as it is "
            "with --current-sign."
        )
    loaded = (current_a[1:] * current_a[:-1] > 0) & (
        np.abs(current_a[1:]) > 0.05 * np.abs(current_a).max()
    )
    trend_v = np.sum(np.diff(voltage_v)[loaded] * np.sign(current_a[1:][loaded]))
    if against > 4 * along and (against > 1 or not known or trend_v < 0):
        return -1, bool(against > 1)
    if len(responses):
        return int(along > 4 * against), bool(along > 1)
    least_v = _LEAST_TREND_AGAINST_A_CYCLER_V if known else _LEAST_TREND_V
    return int(np.sign(trend_v)) * bool(abs(trend_v) > least_v), False


def _agreement(current_a: Array, directions: Array) -> list[int]:
    """On charge, then on discharge: +1 if the current goes that way, -1 if not, else 0."""
    found, peak_a = [], np.abs(current_a).max()
    for direction in (1, -1):
        own_a = current_a[(directions == direction) & (np.abs(current_a) > 0.002 * peak_a)]
        share = direction * own_a.sum() / np.abs(own_a).sum() if len(own_a) else 0
        found.append(int(np.sign(share)) * bool(abs(share) > _CLEAR_SHARE))
    return found


def _witnesses(draft: Draft) -> list[tuple[str, Array, bool]]:
    """What it is, its direction for each row, and whether it knows which way is charge."""
    found = []
    if "state" in draft.frame:
        found.append(("the state column", _labelled_directions(draft.frame["state"]), True))
    if draft.counters:
        found.append(("the Ah counter", *counters.directions(draft)))
    return found


def charge_positive(draft: Draft) -> Array:
    current_a, stated = draft.frame["current"].to_numpy(), draft.options.current_sign
    said, witness = 0, ""
    for name, directions, oriented in _witnesses(draft):
        agreement = _agreement(current_a, directions)
        # Labels may name the discharges alone.
        unsigned = (
            agreement == [0, -1] and current_a.min() >= 0 and current_a[directions == 0].any()
        )
        if sorted(agreement) == [-1, 1] or (unsigned and name == "the state column"):
            draft.notes.append(f"the current has no sign, so it takes one from {name}")
            current_a = np.where(directions == 0, current_a, directions * np.abs(current_a))
            if oriented:
                return current_a + 0.0
            stated = "auto"
            break
        if oriented and any(agreement):
            said, witness = int(np.sign(sum(agreement))), name
            break
    if stated == "auto":
        shown, firmly = _by_voltage(draft, current_a)
        if firmly and shown * said < 0:
            raise InputError(
                f"{witness} and the voltage disagree on whether a positive current charges. Say "
                "which with --current-sign charge-positive or --current-sign discharge-positive."
            )
        if (said or shown) < 0:
            why = (
                f"{witness} shows that" if said else "the voltage falls when the current rises, so"
            )
            draft.notes.append(
                f"{why} discharge was positive, and the sign is now reversed "
                "(--current-sign charge-positive keeps it)"
            )
            stated = "discharge-positive"
    # Adding zero turns -0.0 into 0.0.
    return (-current_a if stated == "discharge-positive" else current_a) + 0.0
