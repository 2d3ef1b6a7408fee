"""A current that did not fit its logger's integer: it wrapped round, or lost its sign bit.

The voltage follows the true current. So a repair is tried, and kept only if the voltage then
follows far better.
"""

from collections.abc import Iterator

import numpy as np

from common.measurements import Array
from common.service.logs.bad_rows import is_sentinel
from common.service.logs.draft import Draft
from common.service.logs.robust import FEWEST_ROWS

# The amperes that 16 or 32 bits span, at 1 mA to 1 A for each count.
_SPANS_A = np.outer([2.0**16, 2.0**32], [1e-3, 1e-2, 1e-1, 1]).ravel()
_MOST_MISFIT, _LEAST_GAIN = 0.3, 4


def _misfit(voltage_v: Array, current_a: Array) -> float:
    """The share of the voltage's steps that one resistance does not explain."""
    step_v, step_a = np.diff(voltage_v), np.diff(current_a)
    return float(1 - (step_v @ step_a) ** 2 / max((step_v @ step_v) * (step_a @ step_a), 1e-300))


def _wraps(voltage_v: Array, current_a: Array, span_a: float) -> Array:
    """For each row, the spans to add: those by which a large step contradicts the voltage."""
    step_v, step_a = np.diff(voltage_v), np.diff(current_a)
    is_small = np.abs(step_a) < span_a / 4
    usable = is_small & (np.abs(step_a) > 0.2 * np.abs(step_a[is_small]).max(initial=0))
    if not usable.any() or not (ohms := np.median(step_v[usable] / step_a[usable])):
        return np.zeros(len(current_a))
    turns = np.where(is_small, 0, np.round((step_v / ohms - step_a) / span_a).clip(-1, 1))
    wraps = np.r_[0, np.cumsum(turns)]
    wraps -= wraps[np.abs(current_a).argmin()]
    return wraps if (wraps * current_a <= 0).all() else np.zeros(len(current_a))


def _repairs(current_a: Array) -> Iterator[tuple[float, bool]]:
    """Each span that the values allow, and whether they are then unsigned."""
    peak_a, is_unsigned = np.abs(current_a).max(), bool(current_a.min() >= 0)
    least, most = (0.85, 1) if is_unsigned else (0.25, 0.5)
    for span_a in _SPANS_A[(least * _SPANS_A < peak_a) & (peak_a <= most * _SPANS_A)]:
        yield float(span_a), is_unsigned


def undo(draft: Draft) -> None:
    logged_a = draft["current"]
    if np.abs(logged_a).max() < _SPANS_A.min() / 4:
        return
    # A code for "no reading" is no evidence.
    rows = np.flatnonzero(~is_sentinel(logged_a))
    if draft.options.bad_rows == "keep" or len(rows) < FEWEST_ROWS:
        return
    voltage_v, current_a = draft["voltage"][rows], logged_a[rows]
    for span_a, is_unsigned in _repairs(current_a):
        wraps = np.zeros(len(logged_a))
        if is_unsigned:
            wraps -= logged_a > span_a / 2
        else:
            wraps[rows] = _wraps(voltage_v, current_a, span_a)
        misfit = _misfit(voltage_v, current_a + span_a * wraps[rows])
        if wraps.any() and misfit < min(_MOST_MISFIT, _misfit(voltage_v, current_a) / _LEAST_GAIN):
            draft.frame["current"] = (logged_a + span_a * wraps).round(9)
            cause = "was logged as unsigned" if is_unsigned else "wraps round"
            draft.notes.append(
                f"the voltage shows that {draft.origins['current'].title!r} {cause} in its "
                f"integer, so {np.count_nonzero(wraps)} row(s) were moved by {span_a:.10g} A, the "
                f"first in {draft.place(int(np.flatnonzero(wraps)[0]))} (--bad-rows keep does not)"
            )
            return
