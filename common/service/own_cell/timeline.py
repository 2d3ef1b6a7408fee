"""Gaps and sampling rates: a log as even stretches at a model's period."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from common.measurements import Array, Measurements
from common.resampling import resample
from common.service.logs.content import MAX_ROWS
from common.support.errors import InputError

_SHORTEST_GAP_S = 300.0
_GAP_PERIODS = 10
_PERIOD_TOLERANCE = 0.1
_LONGEST_EVEN_PERIODS = 3
_REST_C = 0.01
_LEAST_UNLOGGED_SOC = 0.002


@dataclass(frozen=True, eq=False)
class Stretch:
    """Rows of a log with no gap between them."""

    rows: slice
    # Whether the cell was at rest on both sides of the gap before it, and so kept its charge.
    after_rest: bool
    # The share of the capacity that went in during that gap, if the cycler's counter shows any.
    unlogged_soc: float | None = None


def after_gaps(time_s: Array, max_gap_s: float | None) -> Array:
    """The rows that follow a gap: by default, over both 5 minutes and ten usual intervals."""
    intervals_s = np.diff(time_s, prepend=time_s[0])
    if max_gap_s is None:
        usual_s = np.median(intervals_s[intervals_s > 0]) if intervals_s.any() else 0
        max_gap_s = max(_SHORTEST_GAP_S, _GAP_PERIODS * float(usual_s))
    elif not max_gap_s > 0:
        raise InputError(f"--max-gap-s must be above 0, not {max_gap_s}.")
    return np.flatnonzero(intervals_s > max_gap_s)


def stretches(
    log: Measurements, capacity_ah: float, max_gap_s: float | None, unlogged_ah: dict[int, float]
) -> list[Stretch]:
    """Charge that flowed between two rests makes a gap too, however brief."""
    resting = np.abs(log.current_a) < _REST_C * capacity_ah
    between_rests = resting & np.r_[False, resting[:-1]]
    shares = {row: ah / capacity_ah for row, ah in unlogged_ah.items()}
    moved = {row: soc for row, soc in shares.items() if abs(soc) > _LEAST_UNLOGGED_SOC}
    firsts = {*after_gaps(log.time_s, max_gap_s).tolist(), *(r for r in moved if between_rests[r])}
    return [
        Stretch(slice(first, end), bool(between_rests[first]), moved.get(first))
        for first, end in pairwise([0, *sorted(firsts), len(log)])
    ]


def in_words(log: Measurements, found: list[Stretch]) -> str:
    row = found[1].rows.start
    length_s, at_s = log.time_s[row] - log.time_s[row - 1], log.time_s[row - 1]
    return f"{len(found) - 1} gap(s), the first of {length_s:.0f} s after {at_s:.0f} s"


def is_at_period(log: Measurements, period_s: float) -> bool:
    """The mean interval counts too: a cycler that adds rows where the voltage moves would have
    those moments outweigh the rest."""
    if len(log) == 1:
        return True
    periods = log.intervals_s()[1:] / period_s
    furthest = max(abs(log.period_s() / period_s - 1), abs(periods.mean() - 1))
    return bool(furthest <= _PERIOD_TOLERANCE and periods.max() <= _LONGEST_EVEN_PERIODS)


def at_period(log: Measurements, period_s: float, name: str) -> Measurements:
    """The log itself if it is sampled at about this period, else resampled to it."""
    if is_at_period(log, period_s):
        return log
    if np.ptp(log.time_s) / period_s > MAX_ROWS:
        raise InputError(
            f"{name}: it spans {np.ptp(log.time_s):.3g} s, which is more than {MAX_ROWS:,} samples "
            f"of {period_s:g} s. Split it, or check --time-unit."
        )
    return resample(log, period_s)


def latest_samples(even: Measurements, log: Measurements) -> Array | slice:
    """For each row of `log`, the latest sample that `even` had by then."""
    if even is log:
        return slice(None)
    return np.searchsorted(even.time_s, log.time_s + 1e-9, side="right") - 1
