"""One test of the three methods, over all seeds."""

from dataclasses import dataclass

import numpy as np

from common.experiment.verdicts import Basis
from common.measurements import Array, Run
from common.metrics import METRICS

UKF, LSTM, PROPOSED = MODELS = ("UKF", "LSTM", "proposed")
PROFILES = ("DST", "BJDST", "FUDS")
TEMPERATURES_C = (0, 25, 45)
A123, A123_TEMPERATURES_C = "A123", (0, 25, 40)
CHARGE = "charge"
# The UKF's variances were chosen for closeness to Table 3, and the fused estimate takes it in.
BASIS: dict[str, Basis] = {UKF: "fitted", LSTM: "filled-in", PROPOSED: "fitted"}
# The A123 cell once more, with the curve and the circuit fitted to each run.
A123_REFITTED = "A123-refitted"
# Each cell once more, with the Q that was chosen for the other.
A123_OTHER_Q, DST_OTHER_Q = "A123-other-Q", "DST-other-Q"


@dataclass(frozen=True, eq=False)
class Outcome:
    run: Run
    # By model: a row for each seed, or one row for the UKF, which has no seed.
    estimates: dict[str, Array]
    # Where the run was trained on: the samples of each set, for each seed.
    sets: dict[str, list[Array]]

    @property
    def limit(self) -> str:
        swapped = self.run.cell.endswith("a123") and self.run.profile != "DST"
        return "substitute data" * swapped

    def errors(self, model: str, metric: str = "rmse", within: str = "") -> Array:
        """On the whole run, or `within` the "training" or the "verification" set."""
        seeds = self.estimates[model]
        rows = self.sets[within] if within else [np.arange(len(self.run))] * len(seeds)
        pairs = zip(seeds, rows, strict=True)
        return np.array([METRICS[metric](soc[r], self.run.soc[r]) for soc, r in pairs])


# By (profile, temperature), where the names from A123 on count as profiles.
Outcomes = dict[tuple[str, int], Outcome]
