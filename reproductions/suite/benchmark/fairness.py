"""The faults that cost a method its rank, and the checks that find them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from common.measurements import Array, Measurements, Run

NOT_CAUSAL, NOT_RESET, NOT_ISOLATED = "not causal", "not reset", "not isolated"
FAULTS = (NOT_CAUSAL, NOT_RESET, NOT_ISOLATED)
_MOST_SAMPLES = 2003
# No round shares, so that a cut does not fall on the edge of somebody's block.
_CUTS = (0.31, 0.57, 0.83)
# Single precision gives slightly other sums in a batch of another size.
_TOLERANCE = 1e-4
# With these, noise alone passes for a difference at fewer than one sample in 10^8.
_REPEATS, _DEVIATIONS, _NEIGHBOURS = 10, 5, 5

_Estimate = Callable[[Measurements], Array]


def _with_other_future(log: Measurements, cut: int, capacity_ah: float) -> Measurements:
    later = np.arange(len(log)) >= cut
    return replace(
        log,
        voltage_v=log.voltage_v * (1 - 0.1 * later),
        current_a=np.where(later, -log.current_a - capacity_ah, log.current_a),
        temperature_c=log.temperature_c + 10 * later,
    )


def _differing(one: Callable[[], Array], other: Callable[[], Array], samples: int) -> Array:
    """Those of the first `samples` at which the two differ by more than each does from itself.

    An estimator may draw random numbers, and more at some samples than at others.
    """
    if np.abs(one()[:samples] - other()[:samples]).max() <= _TOLERANCE:
        return np.array([], int)
    draws = np.array([[one()[:samples], other()[:samples]] for _ in range(_REPEATS)])
    noise = pd.Series(draws.std(axis=0, ddof=1).max(axis=0))
    spread = noise.rolling(_NEIGHBOURS, min_periods=1, center=True).max().to_numpy()
    apart = np.abs(np.diff(draws.mean(axis=0), axis=0)[0])
    return np.flatnonzero(apart > _TOLERANCE + _DEVIATIONS * spread)


def _drifts(estimate: _Estimate, log: Measurements) -> bool:
    """Whether each call moves the estimate further one way, as a count that is never reset does."""
    means = [estimate(log).mean(), estimate(log).mean()]
    if abs(means[1] - means[0]) <= _TOLERANCE:
        return False
    means += [estimate(log).mean() for _ in range(_REPEATS)]
    return bool(abs(np.sign(np.diff(means)).sum()) == len(means) - 1) or (
        np.ptp(means[2:]) <= _TOLERANCE  # Or it has come to rest, as at a limit of 0.
    )


def _remembers(estimate: _Estimate, log: Measurements, other: Measurements) -> bool:
    def after(earlier: Measurements) -> Array:
        estimate(earlier)
        return estimate(log)

    return _drifts(estimate, log) or bool(
        len(_differing(partial(after, log), partial(after, other), len(log)))
    )


def first_fault(estimate: _Estimate, run: Run, whole: bool) -> str:
    """Nothing if it is sound. Otherwise one of `FAULTS`, a colon, and what was seen.

    `whole` takes all of the run, and not just its beginning.
    """
    log = run.measurements if whole else run.measurements[:_MOST_SAMPLES]
    cuts = [max(int(share * len(log)), 1) for share in _CUTS]
    if _remembers(estimate, log, log[: cuts[0]]):
        return (
            f"{NOT_RESET}: its estimate of {run.name} depends on the call before. estimate() must "
            "begin anew each time, and keep nothing of the last log"
        )
    trials = [(cut, "changed", _with_other_future(log, cut, run.capacity_ah)) for cut in cuts]
    for cut, how, other in [*trials, (cuts[-1], "left out", log[: cuts[-1]])]:
        if len(moved := _differing(partial(estimate, log), partial(estimate, other), cut)):
            return (
                f"{NOT_CAUSAL}: when the samples of {run.name} from {cut} on were {how}, its "
                f"estimate moved, first at sample {moved[0]} ({log.time_s[moved[0]]:g} s)"
            )
    return ""
