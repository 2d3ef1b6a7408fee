"""One test of the three methods, over all seeds."""

from dataclasses import dataclass

import numpy as np

from common.measurements import Array, Run
from common.metrics import METRICS

UKF, LSTM, PROPOSED = MODELS = ("UKF", "LSTM", "proposed")
PROFILES = ("DST", "BJDST", "FUDS")
TEMPERATURES_C = (0, 25, 45)
A123, A123_TEMPERATURES_C = "A123", (0, 25, 40)
CHARGE = "charge"


@dataclass(frozen=True, eq=False)
class Outcome:
    run: Run
    # By model: a row for each seed, or one row for the UKF, which has no seed.
    estimates: dict[str, Array]
    # Where the run was trained on: the samples of each set, for each seed.
    sets: dict[str, list[Array]]

    def errors(self, model: str, metric: str = "rmse", within: str = "") -> Array:
        """On the whole run, or `within` the "training" or the "verification" set."""
        seeds = self.estimates[model]
        rows = self.sets[within] if within else [np.arange(len(self.run))] * len(seeds)
        pairs = zip(seeds, rows, strict=True)
        return np.array([METRICS[metric](soc[r], self.run.soc[r]) for soc, r in pairs])


# By (profile, temperature), where A123 and CHARGE count as profiles.
Outcomes = dict[tuple[str, int], Outcome]
