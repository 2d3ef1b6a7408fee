"""The networks that are compared, and what each one scores."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from common.experiment.verdicts import Basis
from common.measurements import Array, Run
from common.metrics import METRICS

LSTM, ATTENTION, PROPOSED = MODELS = ("LSTM", "Attention", "LSTM-Attention-R")
# The ablation: each of the proposed network's two additions to the LSTM, without the other.
SHORTCUTS_ALONE, ATTENTION_ALONE = "LSTM-R", "LSTM-Attention"
AUTOREGRESSIVE = "previous-soc"
TIME_STEPS, CHOSEN_TIME_STEP = (1, 2, 3, 4, 5), 3
TRAIN, TEST = "BJDST 80 % (training)", "BJDST 50 % (test)"
# The paper gives no split, inputs, learning rate or measure of error.
BASIS: Basis = "filled-in"


class Variant(NamedTuple):
    model: str = PROPOSED
    optimiser: str = "SGD"
    time_step: int = CHOSEN_TIME_STEP
    # The name of a reading in readings.py, if it is not the chosen one.
    reading: str = ""


@dataclass(frozen=True, eq=False)
class Outcome:
    runs: dict[str, Run]
    # By run, with a row for each seed.
    estimates: dict[str, Array]
    # By run: the MSE after each epoch, with a row for each seed.
    curves: dict[str, Array]

    def errors(self, run: str, metric: str = "rmse") -> Array:
        return np.array([METRICS[metric](soc, self.runs[run].soc) for soc in self.estimates[run]])

    def lowest_mse(self, run: str) -> Array:
        """Over all epochs, which is what the paper's text reports."""
        return self.curves[run].min(axis=1)
