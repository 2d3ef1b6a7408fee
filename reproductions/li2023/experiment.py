"""Table 2 and the errors by time step: train on BJDST from 80 % SOC, and test from 50 %.

The runner loads each of `jobs` from models/, and calls `score` for each row of published.csv.
A table shows the mean over the seeds. The headline is the plain mean of the rows that it names.
"""

from dataclasses import replace
from itertools import product
from typing import Any, ClassVar

import numpy as np

from common.experiment.base import Experiment, Retraining, remembered
from common.experiment.findings import Headline, Score, Where
from common.experiment.predictions import Predictions
from common.experiment.tables import Layout
from common.experiment.verdicts import Basis
from common.measurements import Array
from common.sweeps.job import Job
from reproductions.li2023.model import Li2023
from reproductions.li2023.settings import PROFILE, TEMPERATURE_C, Settings, Setup

LSTM, ATTENTION, PROPOSED = MODELS = ("LSTM", "Attention", "LSTM-Attention-R")
# The ablation: each of the proposed network's two additions to the LSTM, without the other.
SHORTCUTS_ALONE, ATTENTION_ALONE = "LSTM-R", "LSTM-Attention"
# What each network changes in the proposed one.
PARTS: dict[str, dict[str, Any]] = {
    LSTM: {"attention_layers": 0, "residual": False, "shortcut_per_stack": False},
    ATTENTION: {"lstm_layers": 0, "residual": False, "shortcut_per_stack": False},
    PROPOSED: {},
    SHORTCUTS_ALONE: {"attention_layers": 0},
    ATTENTION_ALONE: {"residual": False, "shortcut_per_stack": False},
}
# The proposed network with each time step of Figures 6 and 7.
BY_TIME_STEP = {n: f"{PROPOSED}, time step {n}" for n in (1, 2, 3, 4, 5)}
# The model that `--model li2023` names.
SHIPPED = "with Adam"
TRAIN, TEST = "BJDST 80 % (training)", "BJDST 50 % (test)"
# The batch of 1 was chosen with its test error known.
BASIS: Basis = "fitted"
QUICK_EPOCHS = 5


class Reproduction(Experiment):
    name = "li2023"
    title = "Stacked LSTM and self-attention with residual connections"
    citation = (
        "X. Li and M. F. Dumlao, SOC Prediction for Lithium Battery Via LSTM-Attention-R "
        "Algorithm (2023)"
    )
    cell = "Samsung INR18650-20R (NMC), from CALCE"
    method = Li2023
    headline = Headline("Test error as RMSE", {"table": "2", "model": PROPOSED, "test": TEST})
    default_seeds = 5
    layouts = (
        Layout(
            "2",
            "SOC error of the proposed LSTM-Attention-R and two baselines, on BJDST drive cycles "
            "that start at 80 % SOC (training) and at 50 % SOC (test)",
            ("model",),
            ("test", "metric"),
            "We chose the batch size with the test errors known.",
        ),
        Layout("text", "MSE by time step (samples per window)", ("model",), ("test", "metric")),
    )
    setup_type = Setup
    fixed_in_tables: ClassVar = {
        "residual": "its tables compare networks with and without shortcuts",
        "split": "only the sweep tries the other",
    }
    parts = ("claims", "studies", "figures")

    def _load(self) -> None:
        self.runs = {
            name: self.data.inr(PROFILE, TEMPERATURE_C, start_percent, self.setup.label)
            for name, start_percent in ((TRAIN, 80), (TEST, 50))
        }
        self.capacity_test = self.data.inr_capacity_test()
        self.settings = self.configured(
            **{"epochs": QUICK_EPOCHS} if self.budget == "quick" else {}
        )

    def job(self, model: str, settings: Settings, seed: int) -> Job:
        """One training. The test run is only watched, for the curve of Figure 7."""
        name = f"{model}-{settings.optimiser}-step{settings.time_step}".lower()
        own = replace(settings, **PARTS[model])
        return Job(name, Li2023, own, seed, [self.runs[TRAIN]], [self.runs[TEST]])

    def jobs(self) -> dict[tuple[str, int], Job]:
        jobs = {
            (m, seed): self.job(m, self.settings, seed) for m, seed in product(PARTS, self.seeds)
        }
        for (n, name), seed in product(BY_TIME_STEP.items(), self.seeds):
            jobs[name, seed] = self.job(PROPOSED, replace(self.settings, time_step=n), seed)
        if self.has_studies:
            jobs[SHIPPED, 0] = self.job(PROPOSED, Settings().with_adam(), 0)
        return jobs

    def needs(self, where: Where, job: Any) -> bool:
        return job[0] == where.model

    @remembered
    def predictions(self, model: str, run: str) -> Predictions:
        """The network's own outputs: there is no filter, and nothing is clipped."""
        return Predictions.of([each.estimate for each in self.trained(model)], [self.runs[run]])

    def curves(self, model: str, run: str) -> Array:
        """The MSE after each epoch, with a row for each seed."""
        curve = "loss" if run == TRAIN else "validation_loss"
        return np.array([each.history[curve] for each in self.trained(model)])

    def score(self, where: Where) -> Score:
        found = self.predictions(where.model, where.test)
        budget = self.settings.epochs, Settings.epochs
        if where.table == "2":
            return Score.of(where, found, BASIS, *budget)
        note = "after the last epoch, where the paper takes the lowest of all epochs"
        lowest = self.curves(where.model, where.test).min(axis=1)
        return Score.of(where, found, "departed", *budget, note=note, as_printed=lowest)

    def trial(self) -> Retraining:
        return self.retraining((PROPOSED,))
