"""Whether an estimator's value at a sample depends on later ones."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from common.measurements import Array, Measurements, Run

NOT_CAUSAL = "not causal"
_MOST_SAMPLES = 2003
# No round shares, so that a cut does not fall on the edge of somebody's block.
_CUTS = (0.31, 0.57, 0.83)
# Single precision gives slightly other sums in a batch of another size.
_TOLERANCE = 1e-4


def _with_other_future(log: Measurements, cut: int, capacity_ah: float) -> Measurements:
    later = np.arange(len(log)) >= cut
    return replace(
        log,
        voltage_v=log.voltage_v * (1 - 0.1 * later),
        current_a=np.where(later, -log.current_a - capacity_ah, log.current_a),
        temperature_c=log.temperature_c + 10 * later,
    )


def first_leak(estimate: Callable[[Measurements], Array], run: Run, whole: bool) -> str:
    """Nothing if it is causal, and otherwise the first sample that moved, in words.

    `whole` takes all of the run, and not just its beginning.
    """
    log = run.measurements if whole else run.measurements[:_MOST_SAMPLES]
    before = estimate(log)
    # An estimator that draws random numbers differs from itself.
    tolerance = max(_TOLERANCE, 3 * np.abs(estimate(log) - before).max())
    cuts = [max(int(share * len(log)), 1) for share in _CUTS]
    trials = [(cut, "changed", _with_other_future(log, cut, run.capacity_ah)) for cut in cuts]
    for cut, how, other in [*trials, (cuts[-1], "left out", log[: cuts[-1]])]:
        moved = np.flatnonzero(np.abs(estimate(other)[:cut] - before[:cut]) > tolerance)
        if len(moved):
            return (
                f"when the samples of {run.name} from {cut} on were {how}, its estimate moved, "
                f"first at sample {moved[0]} ({log.time_s[moved[0]]:g} s)"
            )
    return ""
