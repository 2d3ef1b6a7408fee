"""What `fusion` of recipes 2 and 3 has in place of `Trust`: a table of the loads that it has seen.

Under any other load its filters allow for a larger bias and resistance. fusion_loads.c is the same.
"""

from typing import Any, NamedTuple

import numpy as np

from common.circuits.tabulated import lagged, shares
from common.measurements import Array
from common.service.fusion.blocks import Reader
from common.service.fusion.filter_bank import FilterBank
from common.service.fusion.priors import BIAS, RESISTANCE
from common.service.fusion.signals import AGE, CURRENT
from common.service.fusion.stream import FusionStream, Tracker

# The steady currents that are told apart, in C.
STEADY_RATES_C = np.array([-3, -1, -0.3, -0.1, -0.025, 0, 0.025, 0.1, 0.3, 1, 3])
# A load's activity is the mean of its steps in C a second, less this much noise in each.
ACTIVITY_TIME_S, STEP_NOISE_C = 1200.0, 0.03
# A load is steady below the first, and varying above the second.
ACTIVITY_RANGE = (0.002, 0.004)
# A load that has been steady for much less than this may yet turn out to vary.
YOUNG_S = 120.0
# Under an unseen load, the voltage says this much less about which filter is right.
UNSEEN_DISCOUNT = 0.9


class Loads(NamedTuple):
    # 0 where the training runs had this load at this knot, and 1 where not. There is a row for
    # each steady current, and a last one for a varying load.
    unseen_loads: Array
    # The sigmas of the circuit's errors under an unseen load: in volts, and as a share of the drop.
    noise_unseen_lasting: Array
    noise_unseen_passing: Array

    def arrays(self) -> dict[str, Array]:
        return self._asdict()

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array]) -> "Loads":
        """Recipe 2 takes every load as seen."""
        shapes = (len(STEADY_RATES_C) + 1, (len(arrays["cell_socs"]) - 1) // 2), 2, 2
        stored = {n: np.zeros(shape) for n, shape in zip(cls._fields, shapes, strict=True)} | arrays
        return cls(*(stored[n].reshape(s) for n, s in zip(cls._fields, shapes, strict=True)))


class LoadsReader(Reader):
    _activity = 0.0

    def _judge(
        self, blocks: Array, passed_s: Array, step_c: Array, ends: Array
    ) -> tuple[Array, Array]:
        per_s = np.maximum(step_c - STEP_NOISE_C, 0) / np.maximum(passed_s, 1e-3)
        activities = lagged(-passed_s / ACTIVITY_TIME_S, per_s, self._activity)
        self._activity, age_s, table = activities[-1], blocks[:, [AGE]], self._trust.unseen_loads
        filled = -np.expm1(-(age_s + 10) / ACTIVITY_TIME_S)
        varying = np.interp(activities[ends, None] / filled, ACTIVITY_RANGE, (0, 1))
        steady = shares(blocks[:, CURRENT], STEADY_RATES_C) @ table[:-1]
        steady = np.maximum(steady, np.exp(-age_s / YOUNG_S) * table[-1])
        lasting_v = np.full(len(blocks), self._trust.noise_unseen_lasting[0])
        return steady + varying * (table[-1] - steady), lasting_v


class LoadsBank(FilterBank):
    def _update(self, y: Array, S: Array, PH: Array, unseen: Array, passed: Array) -> None:
        super()._update(y, S, PH, UNSEEN_DISCOUNT * unseen, passed)

    def _follow_the_doubt(self, *_: Any) -> bool:
        return False

    def _own_errors(self, H: Array, shared: Array) -> Array:
        (sigma_v, unseen, drop_v), loads = np.moveaxis(shared, -1, 0), self._trust
        for state, lasting in zip((BIAS, RESISTANCE), loads.noise_unseen_lasting, strict=True):
            H[..., state] *= np.sqrt(1 + (unseen * lasting) ** 2 / self._variances[:, state])
        passing_v, per_drop = loads.noise_unseen_passing
        return np.asarray(np.hypot(sigma_v, unseen * (passing_v + per_drop * np.abs(drop_v))))


class LoadsTracker(Tracker):
    parts = Loads, LoadsReader, LoadsBank


class LoadsStream(FusionStream):
    needs_voltage = True
    tracker = LoadsTracker
