"""Tables 1 to 3: one model for all twelve runs, scored on all of them as the paper does."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from common.datasets.calce_inr import Label
from common.experiment.base import Experiment, Trial
from common.experiment.findings import Findings, Reading, Score, Where
from common.experiment.tables import Layout
from common.filters.charge import ChargeFilter
from common.measurements import Array, Run
from common.sweeps.job import Job
from reproductions.ni2020 import claims, figures
from reproductions.ni2020.cases import (
    ALGORITHMS,
    LSTM,
    PROFILES,
    PROPOSED,
    TEMPERATURES_C,
    TEST,
    TRAINING,
    VALIDATION,
    Outcome,
)
from reproductions.ni2020.model import Ni2020, Settings
from reproductions.ni2020.readings import CANDIDATES, METHODS


@dataclass(frozen=True)
class Protocol:
    label: Label = "to-cutoff"
    start_percent: int = 80
    quick_epochs: int = 40
    wrong_start: float = 0.5


PROTOCOL = Protocol()
_MEMORIES = {
    0: "carried through the run",
    1: "restarted every 600 samples",
    2: "two staggered states, each restarted every 600 samples",
}


class Reproduction(Experiment):
    name = "ni2020"
    title = "A small LSTM with an extended Kalman filter"
    citation = (
        "Z. Ni, Y. Yang and X. Xiu, Battery State of Charge Estimation Using Long Short-Term "
        "Memory Network and Extended Kalman Filter (2020)"
    )
    method = Ni2020
    default_seeds = 5
    layouts = (
        Layout("1", "the LSTM's RMSE (%) on each run", ("test",), ("temperature_c",)),
        Layout("2", "RMSE (%) of four algorithms", ("temperature_c",), ("model",)),
        Layout("3", "the mean over all runs", ("model",), ("metric",)),
    )

    def _load(self) -> None:
        self.runs = [
            self.data.inr(profile, t, PROTOCOL.start_percent, PROTOCOL.label)
            for profile, t in product(PROFILES, TEMPERATURES_C)
        ]

    def jobs(self) -> dict[tuple[str, str, int], Job]:
        """By (algorithm, candidate, seed). A candidate that was not chosen gets seed 0 alone."""
        jobs = {}
        for algorithm, method in METHODS.items():
            for name, (_, settings) in CANDIDATES[algorithm].items():
                chosen = settings == method.settings_type()
                if self.budget == "quick" and hasattr(settings, "epochs"):
                    settings = replace(settings, epochs=min(settings.epochs, PROTOCOL.quick_epochs))
                label = algorithm.lower() + f"-{name}" * (not chosen)
                for seed in self.seeds if chosen else (0,):
                    job = Job(label, method, settings, seed, self.runs)
                    jobs[algorithm, "" if chosen else name, seed] = job
        return jobs

    def _outcome(self, seeds: list[Any], estimate: Callable[[Any, Run], Array]) -> Outcome:
        return Outcome({run: np.array([estimate(m, run) for m in seeds]) for run in self.runs})

    def evaluate(self, models: dict[Any, Any]) -> Findings:
        def run_group(group: tuple[str, str]) -> Outcome:
            seeds = [model for name, model in models.items() if name[:2] == group]
            if group[0] == LSTM:
                return self._outcome(seeds, lambda m, run: m.network_estimate(run.measurements))
            return self._outcome(seeds, lambda m, run: m.estimate(run.measurements))

        groups = self.side_by_side(run_group, dict.fromkeys(name[:2] for name in models))
        outcomes = {algorithm: groups[algorithm, ""] for algorithm in ALGORITHMS}
        lstm = [models[LSTM, "", seed] for seed in self.seeds]
        outcomes[PROPOSED] = _filtered(outcomes[LSTM], lstm[0], None)
        wrong = _filtered(outcomes[LSTM], lstm[0], PROTOCOL.wrong_start).errors().mean()
        return Findings(
            _scores(outcomes, lstm[0].settings.epochs, wrong),
            claims.check(outcomes),
            self._readings(groups, outcomes, lstm),
            partial(figures.draw, outcomes),
        )

    def _readings(
        self,
        groups: dict[tuple[str, str], Outcome],
        outcomes: dict[str, Outcome],
        lstm: list[Ni2020],
    ) -> list[Reading]:
        found = []
        for algorithm, candidates in CANDIDATES.items():
            for name, (reading, _) in candidates.items():
                chosen = (algorithm, name) not in groups
                errors = groups[algorithm, "" if chosen else name].errors_within(VALIDATION)[:1]
                question = f"Which {algorithm}?"
                found.append(
                    Reading(question, reading, "validation sequences, seed 0", errors, chosen)
                )
        for lanes, reading in _MEMORIES.items():
            regressors = [model._with_settings(lanes=lanes).regressor for model in lstm]
            outcome = self._outcome(
                regressors, lambda r, run: r.predict(lstm[0].features(run.measurements))
            )
            errors, chosen = outcome.errors_within(VALIDATION), lanes == Settings.lanes
            found.append(
                Reading("The LSTM's state?", reading, "validation sequences", errors, chosen)
            )
        parts = {"training sequences": TRAINING, "validation sequences": VALIDATION}
        for name, outcome in outcomes.items():
            found.append(
                Reading("Which samples?", "all, as in the paper", name, outcome.errors(), True)
            )
            for reading, part in (parts | {"unseen test sequences": TEST}).items():
                found.append(Reading("Which samples?", reading, name, outcome.errors_within(part)))
        return found

    def trial(self) -> Trial:
        others = [run for run in self.runs if run.profile != "FUDS"]
        test = next(run for run in self.runs if (run.profile, run.temperature_c) == ("FUDS", 25))
        return Trial(Job("trial", Ni2020, Settings(epochs=100), 0, others), test, 0.05)


def _filtered(lstm: Outcome, model: Ni2020, start: float | None) -> Outcome:
    """With no `start`, the filter starts from the true SOC."""

    def filtered(run: Run, soc: Array) -> Array:
        kalman = ChargeFilter(run.capacity_ah, model.noise, start or run.soc[0])
        return kalman.run(run.measurements, soc)

    return Outcome(
        {
            run: np.array([filtered(run, soc) for soc in seeds])
            for run, seeds in lstm.estimates.items()
        }
    )


def _scores(outcomes: dict[str, Outcome], epochs: int, wrong_start_rmse: float) -> list[Score]:
    def score(
        table: str, model: str, test: str, t: int | str, errors: Array, note: str = ""
    ) -> Score:
        ours, papers = (epochs, Settings.epochs) if model.startswith(LSTM) else (None, None)
        return Score(Where(table, model, "all", test, t, "rmse"), errors, ours, papers, note=note)

    scores = [
        score("1", LSTM, profile, t, outcomes[LSTM].errors([profile], [t]))
        for profile, t in product(PROFILES, TEMPERATURES_C)
    ]
    scores += [
        score("2", model, "all", t, outcomes[model].errors(PROFILES, [t]))
        for model, t in product(ALGORITHMS, TEMPERATURES_C)
    ]
    for model, outcome in outcomes.items():
        note = f"{100 * outcome.errors_within(TEST).mean():.2f} on the unseen test sequences"
        if model == PROPOSED:
            note += f"; started at the true SOC; {100 * wrong_start_rmse:.2f} when started at 50 %"
        scores.append(score("3", model, "all", "", outcome.errors(), note))
    return scores
