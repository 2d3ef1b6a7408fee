"""The networks that are compared, and what each one scores."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from common.measurements import Array, Run
from common.metrics import METRICS
from common.normalisation import Scaling

LSTM, ATTENTION, PROPOSED = MODELS = ("LSTM", "Attention", "LSTM-Attention-R")
TIME_STEPS, CHOSEN_TIME_STEP = (1, 2, 3, 4, 5), 3
TRAIN, TEST = "BJDST 80 % (training)", "BJDST 50 % (test)"


class Variant(NamedTuple):
    model: str = PROPOSED
    optimiser: str = "SGD"
    time_step: int = CHOSEN_TIME_STEP
    scaling: Scaling = "z-score"


@dataclass(frozen=True, eq=False)
class Outcome:
    runs: dict[str, Run]
    # By run, with a row for each seed.
    estimates: dict[str, Array]
    # By run: the MSE after each epoch, with a row for each seed.
    curves: dict[str, Array]

    def errors(self, run: str, metric: str = "rmse") -> Array:
        return np.array([METRICS[metric](soc, self.runs[run].soc) for soc in self.estimates[run]])
