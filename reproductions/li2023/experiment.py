"""Table 2 and the sweep over time steps: train on BJDST from 80 %, test on BJDST from 50 %."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from common.datasets.calce_inr import Label
from common.experiment.base import Experiment, Trial
from common.experiment.findings import Findings, Reading, Score, Where
from common.experiment.tables import Layout
from common.metrics import rmse
from common.sweeps.job import Job
from reproductions.li2023 import claims, figures
from reproductions.li2023.cases import (
    ATTENTION,
    LSTM,
    MODELS,
    PROPOSED,
    TEST,
    TIME_STEPS,
    TRAIN,
    Outcome,
    Variant,
)
from reproductions.li2023.model import Li2023, Settings, with_adam


@dataclass(frozen=True)
class Protocol:
    label: Label = "nominal-start"
    temperature_c: int = 25
    quick_epochs: int = 5


PROTOCOL = Protocol()
VARIANTS = (
    *(Variant(model, optimiser) for optimiser in ("SGD", "Adam") for model in MODELS),
    *(Variant(time_step=n) for n in TIME_STEPS if Variant(time_step=n) != Variant()),
    Variant(scaling="unit"),
)
_PARTS: dict[str, dict[str, Any]] = {
    LSTM: {"attention_layers": 0, "residual": False},
    ATTENTION: {"lstm_layers": 0, "residual": False},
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
    default_seeds = 3
    layouts = (
        Layout("2", "training and test error, read as RMSE", ("model",), ("test", "metric")),
        Layout("text", "error by time step, read as MSE", ("model",), ("test", "metric")),
    )

    def _load(self) -> None:
        self.runs = {
            name: self.data.inr("BJDST", PROTOCOL.temperature_c, start, PROTOCOL.label)
            for name, start in ((TRAIN, 80), (TEST, 50))
        }
        self.epochs = PROTOCOL.quick_epochs if self.budget == "quick" else Settings.epochs

    def jobs(self) -> dict[tuple[Variant, int], Job]:
        jobs = {}
        for variant, seed in product(VARIANTS, self.seeds):
            model, optimiser, time_step, scaling = variant
            if seed and scaling != Settings.scaling:
                continue  # A reading that was not chosen gets seed 0 alone.
            settings = Settings(
                epochs=self.epochs, time_step=time_step, scaling=scaling, **_PARTS[model]
            )
            jobs[variant, seed] = Job(
                f"{model}-{optimiser}-step{time_step}".lower()
                + f"-{scaling}" * (scaling != Settings.scaling),
                Li2023,
                with_adam(settings) if optimiser == "Adam" else settings,
                seed,
                [self.runs[TRAIN]],
                [self.runs[TEST]],
            )
        return jobs

    def evaluate(self, models: dict[Any, Li2023]) -> Findings:
        def run_variant(variant: Variant) -> Outcome:
            seeds = [model for (name, _), model in models.items() if name == variant]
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
            _readings(outcomes),
            partial(figures.draw, self.data, outcomes),
        )

    def _scores(self, outcomes: dict[Variant, Outcome]) -> list[Score]:
        def score(table: str, name: str, run: str, metric: str, of: Variant, note: str) -> Score:
            where = Where(table, name, "BJDST 80 %", run, PROTOCOL.temperature_c, metric)
            errors = outcomes[of].errors(run, metric)
            return Score(where, errors, self.epochs, Settings.epochs, note=note)

        scores = []
        for model, run in product(MODELS, self.runs):
            adam = outcomes[Variant(model, "Adam")].errors(run).mean()
            note = f"SGD, as published; {100 * adam:.2f} with Adam"
            scores.append(score("2", model, run, "rmse", Variant(model), note))
        for n, run in product(TIME_STEPS, self.runs):
            name, note = f"{PROPOSED}, time step {n}", "after the last epoch"
            scores.append(score("text", name, run, "mse", Variant(time_step=n), note))
        return scores

    def trial(self) -> Trial:
        job = self.jobs()[Variant(optimiser="Adam"), 0]
        return Trial(replace(job, settings=replace(job.settings, epochs=10)), self.runs[TEST], 0.04)


def _readings(outcomes: dict[Variant, Outcome]) -> list[Reading]:
    training = outcomes[Variant()].runs[TRAIN]
    log = training.measurements
    signals = np.column_stack([log.voltage_v, log.current_a, np.ones(len(log))])
    linear = rmse(signals @ np.linalg.lstsq(signals, training.soc)[0], training.soc)
    question, scored_on = "How are the inputs scaled?", f"{PROPOSED}, SGD, {TRAIN}"
    found = [
        Reading(question, "z-scores", scored_on, outcomes[Variant()].errors(TRAIN), True),
        Reading(question, "0 to 1", scored_on, outcomes[Variant(scaling="unit")].errors(TRAIN)),
        Reading(question, "for comparison, a linear fit of V and I", TRAIN, [linear]),
    ]
    for model, optimiser, run in product(MODELS, ("SGD", "Adam"), (TRAIN, TEST)):
        for metric, unit in (("rmse", "%"), ("mae", "%"), ("mse", "fraction^2")):
            errors = outcomes[Variant(model, optimiser)].errors(run, metric)
            chosen = (optimiser, metric) == ("SGD", "rmse")
            question, reading = "Which optimiser and error?", f"{optimiser}, {metric.upper()}"
            found.append(
                Reading(question, reading, f"{model}, {run}", errors, chosen, metric, unit)
            )
    for n in TIME_STEPS:
        outcome, scored_on = outcomes[Variant(time_step=n)], f"time step {n}, {TEST}"
        last, lowest = outcome.errors(TEST, "mse"), outcome.curves[TEST].min(axis=1)
        found += [
            Reading("Which epoch?", reading, scored_on, errors, errors is last, "mse", "fraction^2")
            for reading, errors in (("the last", last), ("the best on the test run", lowest))
        ]
    return found
