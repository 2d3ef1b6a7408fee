"""Which way the current counts. A cell's voltage rises with a charging current."""

import numpy as np
import pandas as pd

from common.errors import InputError
from common.measurements import Array

_DISCHARGING = (
    r"(?:^|[^a-z])(?:d|dch|dchg|dis|discharg\w*|dsch|entladen)(?:$|[^a-z])|dchg|discharge"
)
_LEAST_RESPONSE_V = 0.002
_LEAST_TREND_V = 0.05


def discharging(states: pd.Series) -> Array:
    codes, names = pd.factorize(states.astype("string").fillna(""))
    return np.asarray(names.str.lower().str.contains(_DISCHARGING), dtype=bool)[codes]


def _responses(voltage_v: Array, current_a: Array) -> Array:
    """For each clear step in current: +1 if the voltage went the same way, else -1."""
    step_a, step_v = np.diff(current_a), np.diff(voltage_v)
    steps = np.abs(step_a) > max(0.1 * np.ptp(current_a), 0.05 * np.abs(current_a).max())
    drift_v = np.median(np.abs(step_v[~steps])) if not steps.all() else 0.0
    # Some cyclers log the voltage's response one sample late.
    response_v = step_v + np.append(np.where(steps[1:], 0, step_v[1:]), 0)
    clear = steps & (np.abs(response_v) > max(_LEAST_RESPONSE_V, 6 * drift_v))
    return np.sign(step_a[clear] * response_v[clear])


def is_reversed(voltage_v: Array, current_a: Array, format_defines_sign: bool) -> bool:
    """Whether discharge is positive. It takes more to overrule a format's own convention."""
    if len(current_a) < 3:
        return False
    responses = _responses(voltage_v, current_a)
    against, along = np.sum(responses < 0), np.sum(responses > 0)
    if current_a.min() >= 0 and min(against, along) >= max(2, 0.1 * len(responses)):
        raise InputError(
            "the current is never negative, yet the voltage shows both charge and discharge. Name "
            "the column that tells them apart with --state-column, or take the current as it is "
            "with --current-sign."
        )
    if len(responses) or format_defines_sign:
        return bool(against >= (5 if format_defines_sign else 1) and against > 4 * along)
    # With no step to go by, a steady current still moves the voltage its own way.
    steady = current_a.min() > 0 or current_a.max() < 0
    return bool(steady and np.sign(current_a[0]) * (voltage_v[-1] - voltage_v[0]) < -_LEAST_TREND_V)
