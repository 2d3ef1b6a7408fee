"""Table 2 and the sweep over time steps: train on BJDST from 80 %, test on BJDST from 50 %."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any, ClassVar

import numpy as np

from common.experiment.base import Experiment, Retraining
from common.experiment.findings import Contest, Findings, Headline, Score, Where
from common.experiment.gains import Published
from common.experiment.side_jobs import Scores, SideJob
from common.experiment.tables import Layout
from common.measurements import Run
from common.metrics import rmse
from common.sweeps.job import Job
from reproductions.li2023 import claims, figures, studies
from reproductions.li2023.cases import (
    ATTENTION_ALONE,
    BASIS,
    LSTM,
    MODELS,
    PARTS,
    PROPOSED,
    SHORTCUTS_ALONE,
    TEST,
    TIME_STEPS,
    TRAIN,
    Outcome,
    Variant,
)
from reproductions.li2023.model import Li2023
from reproductions.li2023.settings import PROFILE, TEMPERATURE_C, Settings, Setup

QUICK_EPOCHS = 5
VARIANTS = (
    *map(Variant, (*MODELS, SHORTCUTS_ALONE, ATTENTION_ALONE)),
    *(Variant(time_step=n) for n in TIME_STEPS),
)
# The model that `--model li2023` names.
SHIPPED = "with Adam"


class Reproduction(Experiment):
    name = "li2023"
    title = "Stacked LSTM and self-attention with residual connections"
    citation = (
        "X. Li and M. F. Dumlao, SOC Prediction for Lithium Battery Via LSTM-Attention-R "
        "Algorithm (2023)"
    )
    cell = "Samsung INR18650-20R (NMC), from CALCE"
    method = Li2023
    headline = Headline(
        "Test error, read as RMSE",
        {"table": "2", "model": PROPOSED, "test": TEST},
    )
    default_seeds = 5
    layouts = (
        Layout("2", "training and test error, read as RMSE", ("model",), ("test", "metric")),
        Layout("text", "error by time step, read as MSE", ("model",), ("test", "metric")),
    )
    setup_type = Setup
    fixed_in_tables: ClassVar = {
        "residual": "its tables compare networks with and without shortcuts",
        "split": "only the sweep tries the other",
    }
    contest = Contest(Published(PROPOSED, LSTM, {"table": 2, "test": TEST}), "the test run")

    def _load(self) -> None:
        self.runs = {
            name: self.data.inr(PROFILE, TEMPERATURE_C, start_percent, self.setup.label)
            for name, start_percent in ((TRAIN, 80), (TEST, 50))
        }
        self.capacity_test = self.data.inr_capacity_test()
        self.settings = self.configured(
            **{"epochs": QUICK_EPOCHS} if self.budget == "quick" else {}
        )

    def _job(self, model: str, settings: Settings, seed: int) -> Job:
        """The test run is `aside`, for the curve of Figure 7."""
        name = f"{model}-{settings.optimiser}-step{settings.time_step}".lower()
        own = replace(settings, **PARTS[model])
        return Job(name, Li2023, own, seed, [self.runs[TRAIN]], [self.runs[TEST]])

    def jobs(self) -> dict[tuple[Any, int], Job]:
        jobs: dict[tuple[Any, int], Job] = {}
        for variant, seed in product(VARIANTS, self.seeds):
            time_step = variant.time_step or self.settings.time_step
            settings = replace(self.settings, time_step=time_step)
            jobs[variant, seed] = self._job(variant.model, settings, seed)
        if self.has_side_studies:
            jobs[SHIPPED, 0] = self._job(PROPOSED, Settings().with_adam(), 0)
        return jobs

    def evaluate(self, models: dict[Any, Any]) -> Findings:
        def run_variant(variant: Variant) -> Outcome:
            seeds = [models[variant, seed] for seed in self.seeds]
            estimates = {
                name: np.array([model.estimate(run.measurements) for model in seeds])
                for name, run in self.runs.items()
            }
            curves = {
                name: np.array([model.history[curve] for model in seeds])
                for name, curve in ((TRAIN, "loss"), (TEST, "validation_loss"))
            }
            return Outcome(self.runs, estimates, curves)

        outcomes = self.side_by_side(run_variant, VARIANTS)
        return Findings(
            self._scores(outcomes),
            claims.check(outcomes),
            studies.tried(outcomes, models.get((SHIPPED, 0))),
            partial(figures.draw, self.data, self.capacity_test, outcomes),
            claims.observe(outcomes),
        )

    def contest_jobs(self, seed: int) -> list[SideJob]:
        jobs = {model: self._job(model, self.settings, seed) for model in (PROPOSED, LSTM)}
        tests = [self.runs[TEST]]
        if self.setup.split == "at-random":
            training, tests = studies.stretches_at_random([*self.runs.values()], seed)
            jobs = {model: replace(job, runs=training, aside=()) for model, job in jobs.items()}
        return [SideJob(job, partial(_test_error, model, tests)) for model, job in jobs.items()]

    def side_jobs(self) -> dict[str, SideJob]:
        return studies.side_jobs(self._job, self.settings, self.runs)

    def side_findings(self, scores: Mapping[str, Scores]) -> Findings:
        return studies.side_findings(scores, self.runs)

    def _scores(self, outcomes: dict[Variant, Outcome]) -> list[Score]:
        scores, budget = [], (self.settings.epochs, Settings.epochs)
        for model, run in product(MODELS, self.runs):
            where = Where("2", model, "BJDST 80 %", run, TEMPERATURE_C, "rmse")
            scores.append(Score(where, outcomes[Variant(model)].errors(run), BASIS, *budget))
        for n, run in product(TIME_STEPS, self.runs):
            name, outcome = f"{PROPOSED}, time step {n}", outcomes[Variant(time_step=n)]
            scores.append(
                Score(
                    Where("text", name, "BJDST 80 %", run, TEMPERATURE_C, "mse"),
                    outcome.errors(run, "mse"),
                    "departed",
                    *budget,
                    note="after the last epoch, where the paper takes the lowest of all epochs",
                    as_printed=outcome.lowest_mse(run),
                )
            )
        return scores

    def trial(self) -> Retraining:
        proposed, _ = self.contest_jobs(0)
        return Retraining([proposed], PROPOSED)


def _test_error(name: str, tests: list[Run], model: Li2023) -> Scores:
    estimates = np.concatenate([model.estimate(run.measurements) for run in tests])
    return {name: {TEST: rmse(estimates, np.concatenate([run.soc for run in tests]))}}
