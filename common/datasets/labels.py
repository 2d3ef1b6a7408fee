"""From a cycler's log to a run, with one of four reference SOCs and at any sampling period."""

from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np

from common.measurements import Array, Measurements, Run
from common.resampling import resample
from common.support.errors import InputError, as_number, unknown_name

Label = Literal["nominal-start", "to-cutoff", "from-full", "no-regeneration"]
LABELS: tuple[Label, ...] = get_args(Label)
# No data set is logged faster.
_SHORTEST_PERIOD_S = 0.1


def require_label(label: str) -> None:
    if label not in LABELS:
        raise unknown_name("label", label, LABELS)


def reference_soc(since_full_ah: Array, label: Label, start: float, capacity_ah: float) -> Array:
    """Label a profile from the net charge taken in since the full charge (negative)."""
    require_label(label)
    since_start_ah = since_full_ah - since_full_ah[0]
    if label == "nominal-start":
        return start + since_start_ah / capacity_ah
    if label == "to-cutoff":
        return start * (1 - since_start_ah / since_start_ah[-1])
    if label == "no-regeneration":
        return start + np.minimum(np.diff(since_start_ah, prepend=0), 0).cumsum() / capacity_ah
    return 1 + since_full_ah / capacity_ah


def labelled_run(
    logged: Measurements,
    since_full_ah: Array,
    capacity_ah: float,
    label: Label,
    period_s: float | None,
    *,
    source: str,
    start: float = 1.0,
    **names: Any,
) -> Run:
    """The label is made before resampling, so that its value at any time is that of every period.

    `start` is the SOC at which the test's plan says that it begins. `names` are those of a `Run`.
    """
    soc = reference_soc(since_full_ah, label, start, capacity_ah)
    return at_period(Run(logged, soc, capacity_ah, source=f"{source} {label}", **names), period_s)


def at_period(run: Run, period_s: float | None) -> Run:
    """The mean of each signal over each period, and the SOC at its end. None is as logged."""
    if period_s is None:
        return run
    time_s, period_s = run.measurements.time_s, as_number("period_s", period_s)
    if not _SHORTEST_PERIOD_S <= period_s <= np.ptp(time_s):
        raise InputError(
            f"period_s must lie between {_SHORTEST_PERIOD_S} and the {np.ptp(time_s):.0f} s that "
            f"{run.name} lasts, and is {period_s:g}."
        )
    even = resample(run.measurements, period_s)
    soc, source = np.interp(even.time_s, time_s, run.soc), f"{run.source} {1 / period_s:g} Hz"
    return replace(run, measurements=even, soc=soc, source=source)
