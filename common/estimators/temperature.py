"""Which temperatures a network is shown. It must neither extrapolate nor learn self-heating."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from common.measurements import Array, Measurements, Run

Range = tuple[float, float]
UNLIMITED: Range = (-np.inf, np.inf)
# A cell comes back near its ambient within this time, even if it is cycled without a pause.
_COOLS_WITHIN_S = 6 * 3600
# Of a range, at each end: another run at the coldest or the hottest ambient is not quite the same.
_MARGIN = 0.03


def around(values_c: Sequence[float] | Array) -> Range:
    margin_c = _MARGIN * np.ptp(values_c)
    return float(np.min(values_c) - margin_c), float(np.max(values_c) + margin_c)


def held(log: Measurements, range_c: Range) -> Measurements:
    if range_c == UNLIMITED:
        return log
    return replace(log, temperature_c=np.clip(log.temperature_c, *range_c))


def ambient_span_c(runs: Sequence[Run]) -> float:
    """A load only warms a cell, so the lowest temperature of some hours stands for the ambient."""
    lowest_c = []
    for log in (run.measurements for run in runs):
        parts = int(np.clip(np.ptp(log.time_s) // _COOLS_WITHIN_S, 1, len(log)))
        lowest_c += [part.min() for part in np.array_split(log.temperature_c, parts)]
    return float(np.ptp(lowest_c))


def range_to_learn_c(runs: Sequence[Run], least_span_c: float, before_c: Range | None) -> Range:
    """That of the runs, and of any training before. At one ambient it is a single value, which
    leaves the input out: the network would read the SOC from the few degrees of self-heating."""
    values_c = np.concatenate([run.measurements.temperature_c for run in runs])
    if ambient_span_c(runs) < least_span_c:
        usual_c = round(float(np.clip(np.median(values_c), *before_c or UNLIMITED)), 4)
        return usual_c, usual_c
    ends_c = (*around(values_c), *(before_c or ()))
    return min(ends_c), max(ends_c)
