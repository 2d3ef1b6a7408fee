"""Table 2 and the sweep over time steps: train on BJDST from 80 %, test on BJDST from 50 %."""

from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from common.experiment.base import Experiment, Trial
from common.experiment.findings import Findings, Headline, Score, Where
from common.experiment.tables import Layout
from common.sweeps.job import Job
from reproductions.li2023 import claims, figures, readings
from reproductions.li2023.autoregressive import Autoregressive
from reproductions.li2023.cases import (
    ATTENTION,
    ATTENTION_ALONE,
    AUTOREGRESSIVE,
    BASIS,
    LSTM,
    MODELS,
    PROPOSED,
    SHORTCUTS_ALONE,
    TEST,
    TIME_STEPS,
    TRAIN,
    Outcome,
    Variant,
)
from reproductions.li2023.model import (
    LABEL,
    PROFILE,
    TEMPERATURE_C,
    TEST_START_PERCENT,
    TRAINING_START_PERCENT,
    Li2023,
    Settings,
    with_adam,
)

QUICK_EPOCHS = 5
VARIANTS = (
    *(Variant(model, optimiser) for optimiser in ("SGD", "Adam") for model in MODELS),
    *(Variant(time_step=n) for n in TIME_STEPS if Variant(time_step=n) != Variant()),
    Variant(SHORTCUTS_ALONE),
    Variant(ATTENTION_ALONE),
    *readings.VARIANTS,
)
_PARTS: dict[str, dict[str, Any]] = {
    LSTM: {"attention_layers": 0, "residual": False},
    ATTENTION: {"lstm_layers": 0, "residual": False},
    SHORTCUTS_ALONE: {"attention_layers": 0},
    ATTENTION_ALONE: {"residual": False},
    PROPOSED: {},
}


class Reproduction(Experiment):
    name = "li2023"
    title = "Stacked LSTM and self-attention with residual connections"
    citation = (
        "X. Li and M. F. Dumlao, SOC Prediction for Lithium Battery Via LSTM-Attention-R "
        "Algorithm (2023)"
    )
    method = Li2023
    headline = Headline(
        "Test error, read as RMSE",
        {"table": "2", "model": PROPOSED, "test": TEST},
    )
    default_seeds = 3
    layouts = (
        Layout("2", "training and test error, read as RMSE", ("model",), ("test", "metric")),
        Layout("text", "error by time step, read as MSE", ("model",), ("test", "metric")),
    )

    def _load(self) -> None:
        self.runs = {
            name: self.data.inr(PROFILE, TEMPERATURE_C, start, LABEL)
            for name, start in ((TRAIN, TRAINING_START_PERCENT), (TEST, TEST_START_PERCENT))
        }
        self.capacity_test = self.data.inr_capacity_test()
        self.epochs = QUICK_EPOCHS if self.budget == "quick" else Settings.epochs

    def jobs(self) -> dict[tuple[Variant, int], Job]:
        jobs = {}
        for variant, seed in product(VARIANTS, self.seeds):
            model, optimiser, time_step, reading = variant
            if seed and reading not in ("", AUTOREGRESSIVE):
                continue
            changes = _PARTS[model] | readings.CHANGES[reading]
            settings = Settings(epochs=self.epochs, time_step=time_step, **changes)
            jobs[variant, seed] = Job(
                f"{model}-{optimiser}-step{time_step}".lower() + f"-{reading}" * bool(reading),
                Autoregressive if reading == AUTOREGRESSIVE else Li2023,
                with_adam(settings) if optimiser == "Adam" else settings,
                seed,
                [self.runs[TRAIN]],
                [self.runs[TEST]],
            )
        return jobs

    def evaluate(self, models: dict[Any, Any]) -> Findings:
        def run_variant(variant: Variant) -> Outcome:
            # Only the autoregressive reading has a use for the true start.
            seeds = [model for (name, _), model in models.items() if name == variant]
            estimates = {
                name: np.array([model.estimate(run.measurements, run.soc[0]) for model in seeds])
                for name, run in self.runs.items()
            }
            curves = {
                name: np.array([model.history[curve] for model in seeds])
                for name, curve in ((TRAIN, "loss"), (TEST, "validation_loss"))
            }
            return Outcome(self.runs, estimates, curves)

        outcomes = self.side_by_side(run_variant, VARIANTS)
        fed_back = [m for (variant, _), m in models.items() if variant.reading == AUTOREGRESSIVE]
        return Findings(
            self._scores(outcomes),
            claims.check(outcomes),
            readings.tried(outcomes) + readings.with_previous_soc(outcomes, fed_back),
            partial(figures.draw, self.data, self.capacity_test, outcomes),
            claims.observe(outcomes),
        )

    def _scores(self, outcomes: dict[Variant, Outcome]) -> list[Score]:
        scores, budget = [], (self.epochs, Settings.epochs)
        for model, run in product(MODELS, self.runs):
            where = Where("2", model, "BJDST 80 %", run, TEMPERATURE_C, "rmse")
            adam = outcomes[Variant(model, "Adam")].errors(run).mean()
            errors = outcomes[Variant(model)].errors(run)
            note = f"SGD, as published; {100 * adam:.2f} with Adam"
            scores.append(Score(where, errors, BASIS, *budget, note=note))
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

    def trial(self) -> Trial:
        job = self.jobs()[Variant(optimiser="Adam"), 0]
        return Trial(replace(job, settings=replace(job.settings, epochs=10)), self.runs[TEST], 0.04)
