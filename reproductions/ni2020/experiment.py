"""Tables 1 to 3: one model for all twelve runs, scored on all of them as the paper does."""

from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

from common.experiment.base import Experiment, Trial
from common.experiment.comparison import REDUCED
from common.experiment.findings import Findings, Headline, Score, Where
from common.experiment.tables import Layout
from common.sweeps.job import Job
from reproductions.ni2020 import claims, figures, readings
from reproductions.ni2020.cases import (
    ALGORITHMS,
    AVERAGED,
    BASIS,
    LR,
    LSTM,
    OURS,
    PROFILES,
    PROPOSED,
    SVR,
    TEMPERATURES_C,
    TEST,
    Outcome,
    outcome_of,
)
from reproductions.ni2020.model import ALGORITHM_1, LABEL, START_PERCENT, Ni2020, Settings

QUICK_EPOCHS, QUICK_SAMPLES = 40, 10_000
_WRONG_START = 0.5


class Reproduction(Experiment):
    name = "ni2020"
    title = "A small LSTM with an extended Kalman filter"
    citation = (
        "Z. Ni, Y. Yang and X. Xiu, Battery State of Charge Estimation Using Long Short-Term "
        "Memory Network and Extended Kalman Filter (2020)"
    )
    method = Ni2020
    headline = Headline("Mean RMSE over twelve runs, mostly of training data", {"model": PROPOSED})
    default_seeds = 5
    layouts = (
        Layout("1", "the LSTM's RMSE (%) on each run", ("test",), ("temperature_c",)),
        Layout("2", "RMSE (%) of four algorithms", ("temperature_c",), ("model",)),
        Layout("3", "the mean over all runs", ("model",), ("metric",)),
    )

    def _load(self) -> None:
        self.runs = [
            self.data.inr(profile, t, START_PERCENT, LABEL)
            for profile, t in product(PROFILES, TEMPERATURES_C)
        ]

    def jobs(self) -> dict[tuple[str, str, int], Job]:
        """By (algorithm, candidate, seed). A candidate that no table shows gets seed 0 alone."""
        jobs = {}
        for algorithm, method in readings.METHODS.items():
            for name, (_, settings) in readings.CANDIDATES[algorithm].items():
                label = algorithm.lower() + f"-{name}" * (settings != method.settings_type())
                for size, most in {"epochs": QUICK_EPOCHS, "samples": QUICK_SAMPLES}.items():
                    if self.budget == "quick" and getattr(settings, size, 0) > most:
                        settings = replace(settings, **{size: most})
                shown = name == readings.CHOSEN[algorithm] or (algorithm, name) in readings.BESIDE
                for seed in self.seeds if shown else (0,):
                    jobs[algorithm, name, seed] = Job(label, method, settings, seed, self.runs)
        return jobs

    def evaluate(self, models: dict[Any, Any]) -> Findings:
        models = models | {
            key: model.with_settings(lanes=ALGORITHM_1.lanes)
            for key, model in models.items()
            if key[0] == LSTM and key[1] != OURS
        }

        def seeds_of(candidate: tuple[str, str]) -> list[Any]:
            return [models[*candidate, seed] for seed in self.seeds]

        shown = self.side_by_side(
            lambda candidate: outcome_of(seeds_of(candidate), self.runs),
            [*readings.CHOSEN.items(), *sorted(readings.BESIDE)],
        )
        outcomes = {name: shown[name, readings.CHOSEN[name]] for name in ALGORITHMS}
        filtered = {name: outcome.filtered() for name, outcome in outcomes.items()}
        outcomes[PROPOSED] = filtered[LSTM]
        averaged = {LSTM: shown[LSTM, AVERAGED], PROPOSED: shown[LSTM, AVERAGED].filtered()}
        candidates = self.side_by_side(
            lambda name: readings.validation_error(models[*name, 0], self.runs),
            dict.fromkeys(name[:2] for name in models),
            "Scoring other readings",
        )
        lstm, svr = (seeds_of((name, readings.CHOSEN[name])) for name in (LSTM, SVR))
        lstms = {name: outcome for (algorithm, name), outcome in shown.items() if algorithm == LSTM}
        svr_limit = f"the SVR fits {svr[0].settings.samples:,} of the samples"
        return Findings(
            _scores(outcomes, averaged, shown[LR, "powers"], lstm[0].settings.epochs, svr_limit),
            claims.check(outcomes, filtered, averaged, svr_limit),
            readings.tried(candidates, outcomes, filtered, lstm, lstms),
            partial(figures.draw, outcomes),
            claims.observe(outcomes, svr_limit),
        )

    def trial(self) -> Trial:
        others = [run for run in self.runs if run.profile != "FUDS"]
        test = next(run for run in self.runs if (run.profile, run.temperature_c) == ("FUDS", 25))
        return Trial(Job("trial", Ni2020, Settings(epochs=100), 0, others), test, 0.05)


def _scores(
    outcomes: dict[str, Outcome],
    averaged: dict[str, Outcome],
    powers: Outcome,
    epochs: int,
    svr_limit: str,
) -> list[Score]:
    def score(table: str, model: str, test: str, t: int | str, note: str = "") -> Score:
        runs = (PROFILES if test == "all" else [test], TEMPERATURES_C if t == "" else [int(t)])
        ours, papers = (epochs, Settings.epochs) if model.startswith(LSTM) else (None, None)
        notes = [note, (REDUCED + svr_limit) * (model == SVR)]
        if model in averaged:
            notes.append(
                f"{100 * averaged[model].errors(*runs).mean():.2f} with λ on a batch's mean"
            )
        return Score(
            Where(table, model, "all", test, t, "rmse"),
            outcomes[model].errors(*runs),
            BASIS[model],
            ours,
            papers,
            note="; ".join(filter(None, notes)),
            as_printed=powers.errors(*runs) if model == LR else (),
        )

    scores = [score("1", LSTM, profile, t) for profile, t in product(PROFILES, TEMPERATURES_C)]
    scores += [score("2", model, "all", t) for model, t in product(ALGORITHMS, TEMPERATURES_C)]
    for model, outcome in outcomes.items():
        note = f"{100 * outcome.errors_within(TEST).mean():.2f} on the unseen test sequences"
        if model == PROPOSED:
            wrong = outcomes[LSTM].filtered(_WRONG_START).errors().mean()
            note += f"; started at the true SOC; {100 * wrong:.2f} when started at 50 %"
        scores.append(score("3", model, "all", "", note))
    return scores
