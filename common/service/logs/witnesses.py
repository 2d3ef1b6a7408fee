"""The one rule for repairs: a sign, a unit or a time is changed only if another column confirms
the change and none contradicts it. Where they disagree, the user is asked."""

from collections.abc import Mapping
from itertools import product
from typing import TypeVar

import numpy as np

from common.measurements import Array
from common.service.logs.robust import usual
from common.support.errors import InputError

T = TypeVar("T")
# The share by which the voltage may move from one row to the next for no cause that we see.
_UNEXPLAINED = 0.03


def agreed(said: Mapping[str, T], question: str) -> T | None:
    """The answer of all the witnesses that have one."""
    names = {answer: name for name, answer in said.items() if answer}
    if len(names) > 1:
        raise InputError(f"{' and '.join(names.values())} disagree on {question}.")
    return next(iter(names), None)


def voltage_leaps(voltage_v: Array, current_a: Array, rows: Array) -> Array:
    """For each of these rows: whether its voltage cannot follow on that of the row before."""
    step_v, step_a = (np.ediff1d(values, to_begin=0) for values in (voltage_v, current_a))
    usual_v, peak_a = max(abs(usual(voltage_v)), 2), np.abs(current_a).max() or 1
    is_step = np.abs(step_a) > 0.1 * peak_a
    # Two tests at different rates would vouch for their own leap.
    is_step[rows] &= current_a[rows] * current_a[rows - 1] < 0.02 * peak_a**2
    ohms = step_v[is_step] / step_a[is_step]
    # The current may count either way. With no step to go by, the drift under load tells which.
    signs = ohms if len(ohms) else np.delete(step_v * current_a, rows).sum()
    ways = [way for way in (1, -1) if np.mean(way * signs >= 0) >= 0.5]
    ohm = np.quantile(np.abs(ohms), 0.5, method="lower") if len(ohms) else 0.05 * usual_v / peak_a
    # A load may set in on an empty or a cold cell, whose resistance is far above the usual.
    easing_ohm, loading_ohm = 1.5 * ohm, max(4 * ohm, 0.1 * usual_v / peak_a)
    before, after = rows - 1, np.minimum(rows + 1, len(voltage_v) - 1)
    # When the load changes, the knee at the end of a step is undone.
    changes = np.abs(step_a[rows]) > 0.1 * np.abs(current_a[before]) + 1e-3 * peak_a
    ahead_of_knee = before - changes * np.diff(rows, prepend=0) // 4
    within_v = [voltage_v[before]]
    for way, old, new in product(ways, (before, ahead_of_knee), (rows, after)):
        eases = np.abs(current_a[new] - current_a[old] / 2) < 0.55 * np.abs(current_a[old])
        drop_v = np.where(eases, easing_ohm, loading_ohm) * (current_a[new] - current_a[old])
        within_v.append(voltage_v[old] + way * drop_v)
    miss_v = voltage_v[rows] - voltage_v[rows].clip(np.min(within_v, 0), np.max(within_v, 0))
    drift_v = np.abs(step_v[before]) * ~is_step[before] + np.abs(step_v[after]) * ~is_step[after]
    return np.asarray(np.abs(miss_v) > _UNEXPLAINED * usual_v + 2 * drift_v * (after > rows))
