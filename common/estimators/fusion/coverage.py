"""Which loads the training runs had at each SOC. Under others, the networks know nothing."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from common.circuits.tabulated import HYSTERESIS, OCV, Cell, lagged, shares
from common.measurements import SECONDS_PER_HOUR, Array

# The steady currents that are told apart, in C.
STEADY_RATES_C = np.array([-3, -1, -0.3, -0.1, -0.025, 0, 0.025, 0.1, 0.3, 1, 3])
# A load's activity is the mean of its steps in C a second, less this much noise in each.
ACTIVITY_TIME_S, STEP_NOISE_C = 1200.0, 0.03
# A load is steady below the first, and varying above the second.
ACTIVITY_RANGE = (0.002, 0.004)
# A load that has been steady for much less than this may yet turn out to vary.
YOUNG_S = 120.0
# A load is known at an SOC once it has lasted for this share of the time to pass through there.
_ENOUGH_SHARE, _USUAL_C = 0.1, 0.5
_PLAIN_MEMORY_V, _TRICKLE_C = 0.02, 0.1
# The slope in volts for each unit of SOC, between 30 and 70 %.
_FLAT_V = 0.3


def activity(interval_s: Array, step_c: Array, start: Array | float = 0.0) -> Array:
    per_s = np.maximum(step_c - STEP_NOISE_C, 0) / np.maximum(interval_s, 1e-3)
    return lagged(-interval_s / ACTIVITY_TIME_S, per_s, start)


def varying(activities: Array, age_s: Array) -> Array:
    """From 0 for a steady load to 1 for a varying one."""
    filled = -np.expm1(-(age_s + 10) / ACTIVITY_TIME_S)
    return np.interp(activities / filled, ACTIVITY_RANGE, (0, 1))


def varying_in(log: Any, capacity_ah: float) -> Array:
    """`varying` for each sample of some `Measurements`, which are taken to follow a rest."""
    step_c = np.abs(np.diff(log.current_a, prepend=log.current_a[0])) / capacity_ah
    return varying(activity(log.intervals_s(), step_c), np.full(len(log), np.inf))


def current_spread_c(runs: Sequence[Any], capacity_ah: float) -> float:
    """The standard deviation of the current at a typical SOC. With none, the resistive drop cannot
    be told from the open-circuit voltage."""
    soc = np.concatenate([run.soc for run in runs])
    rate_c = np.concatenate([run.measurements.current_a for run in runs]) / capacity_ah
    tenth = np.minimum((soc - soc.min()) / np.ptp(soc) * 10, 9).astype(int)
    return float(np.median([rate_c[tenth == k].std() for k in np.unique(tenth)]))


class Coverage(NamedTuple):
    # 0 where the training runs had this load at this knot, and 1 where not. There is a row for
    # each steady current, and a last one for a varying load.
    unseen: Array

    @classmethod
    def of(cls, runs: Sequence[Any], cell: Cell, capacity_ah: float, knots: Array) -> "Coverage":
        seconds, resting_s = np.zeros((len(STEADY_RATES_C) + 1, len(knots))), np.zeros(len(knots))
        rest = int(np.flatnonzero(STEADY_RATES_C == 0)[0])
        for run in runs:
            log, every = run.measurements, len(run) // 20_000 + 1
            share = varying_in(log, capacity_ah)[::every, None]
            steady = shares(log.current_a[::every] / capacity_ah, STEADY_RATES_C)
            spent_s = shares(run.soc[::every], knots) * every * log.period_s()
            seconds += np.hstack([steady * (1 - share), share]).T @ spent_s
            resting_s += steady[:, rest] @ spent_s
        pace_c = np.maximum(np.abs(np.append(STEADY_RATES_C, 0)), _USUAL_C)[:, None]
        enough_s = _ENOUGH_SHARE * SECONDS_PER_HOUR * np.gradient(knots) / pace_c
        unseen = np.exp(-seconds / enough_s)
        # The pauses of a drive do for a rest or a trickle, unless the cell remembers which way it
        # was going. LiFePO4, with its flat curve, does so even if these runs cannot show it.
        memory_v = 2 * np.interp(knots, cell.socs, np.abs(cell.elements[:, HYSTERESIS]).max(axis=0))
        is_flat = np.ptp(np.interp((0.3, 0.7), cell.socs, cell.elements[-1, OCV])) < 0.4 * _FLAT_V
        slow = np.flatnonzero(np.abs(STEADY_RATES_C) <= _TRICKLE_C)
        remembers = np.minimum(unseen[slow], memory_v / _PLAIN_MEMORY_V + is_flat)
        unseen[slow] = np.minimum(
            unseen[slow], np.maximum(np.exp(-resting_s / enough_s[rest]), remembers)
        )
        return cls(unseen)

    def arrays(self) -> dict[str, Array]:
        return {"unseen_loads": self.unseen}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array], knots: int) -> "Coverage":
        """A model that was stored without it takes every load as seen."""
        if "unseen_loads" not in arrays:
            return cls(np.zeros((len(STEADY_RATES_C) + 1, knots)))
        return cls(arrays["unseen_loads"])

    def unseen_at(self, rate_c: Array, activities: Array, age_s: Array) -> Array:
        """Shape (blocks, knots)."""
        share, young = varying(activities, age_s)[:, None], np.exp(-age_s / YOUNG_S)[:, None]
        steady = shares(rate_c, STEADY_RATES_C) @ self.unseen[:-1]
        steady = np.maximum(steady, young * self.unseen[-1])
        return np.asarray(steady + share * (self.unseen[-1] - steady))
