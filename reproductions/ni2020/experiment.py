"""Tables 1 to 3: one model for all twelve runs, scored on all of them as the paper does."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

from common.experiment.base import Experiment, Retraining
from common.experiment.comparison import REDUCED, SCORED
from common.experiment.findings import Contest, Findings, Headline, Score, Where
from common.experiment.gains import Published
from common.experiment.side_jobs import Scores, SideJob
from common.experiment.tables import Layout
from common.sweeps.job import Job
from reproductions.ni2020 import claims, figures, studies
from reproductions.ni2020.baselines import (
    PlainNetwork,
    PlainNetworkSettings,
    Regression,
    RegressionSettings,
    SupportVectors,
    SupportVectorSettings,
)
from reproductions.ni2020.cases import (
    ALGORITHMS,
    AVERAGED,
    BASIS,
    LR,
    LSTM,
    NN,
    OURS,
    POWERS,
    PROFILES,
    PROPOSED,
    SVR,
    TEMPERATURES_C,
    TEST,
    Outcome,
    outcome_of,
)
from reproductions.ni2020.model import Ni2020
from reproductions.ni2020.settings import START_PERCENT, Settings, Setup

QUICK_EPOCHS = 40
_WRONG_START = 0.5
_POOLED = SCORED + "on the runs' samples pooled, as the paper's own numbers imply"


class Reproduction(Experiment):
    name = "ni2020"
    title = "A small LSTM with an extended Kalman filter"
    citation = (
        "Z. Ni, Y. Yang and X. Xiu, Battery State of Charge Estimation Using Long Short-Term "
        "Memory Network and Extended Kalman Filter (2020)"
    )
    cell = "Samsung INR18650-20R (NMC), from CALCE"
    method = Ni2020
    headline = Headline("RMSE over twelve runs, mostly of training data", {"model": PROPOSED})
    default_seeds = 5
    layouts = (
        Layout("1", "the LSTM's RMSE (%) on each run", ("test",), ("temperature_c",)),
        Layout("2", "RMSE (%) of four algorithms", ("temperature_c",), ("model",)),
        Layout("3", "all twelve runs", ("model",), ("metric",)),
    )
    setup_type = Setup
    contest = Contest(Published(PROPOSED, NN, {"table": 3}), f"as {studies.MEAN_OF_RUNS}")

    def _load(self) -> None:
        self.runs = [
            self.data.inr(profile, t, START_PERCENT, self.setup.label)
            for profile, t in product(PROFILES, TEMPERATURES_C)
        ]

    def _jobs_of(self, seed: int) -> dict[str, Job]:
        quick: dict[str, Any] = {"epochs": QUICK_EPOCHS} if self.budget == "quick" else {}
        lstm = self.configured(**quick)
        kinds: dict[str, tuple[str, Any, Any]] = {
            LR: ("lr", Regression, RegressionSettings()),
            POWERS: (POWERS, Regression, RegressionSettings(cross_terms=False)),
            SVR: ("svr", SupportVectors, SupportVectorSettings()),
            NN: ("nn", PlainNetwork, replace(PlainNetworkSettings(), **quick)),
            LSTM: ("lstm-algorithm1", Ni2020, lstm),
        }
        if self.has_side_studies:
            kinds[AVERAGED] = (AVERAGED, Ni2020, replace(lstm, l2=lstm.l2 * lstm.batch_size))
            kinds[OURS] = (OURS, Ni2020, Settings())
        return {name: Job(*kind, seed, self.runs) for name, kind in kinds.items()}

    def jobs(self) -> dict[tuple[str, int], Job]:
        return {(n, seed): job for seed in self.seeds for n, job in self._jobs_of(seed).items()}

    def evaluate(self, models: dict[Any, Any]) -> Findings:
        lstm = models[LSTM, 0]
        shown = self.side_by_side(
            lambda name: outcome_of([models[name, seed] for seed in self.seeds], self.runs),
            dict.fromkeys(name for name, _ in models),
        )
        outcomes = {name: shown[name] for name in ALGORITHMS}
        filtered = {name: replace(o, noise=lstm.noise).filtered() for name, o in outcomes.items()}
        outcomes[PROPOSED], averaged = filtered[LSTM], {}
        if AVERAGED in shown:
            averaged = {LSTM: shown[AVERAGED], PROPOSED: shown[AVERAGED].filtered()}
        svr_limit = f"the SVR fits {models[SVR, 0].settings.samples:,} of the samples"
        return Findings(
            _scores(outcomes, averaged, shown[POWERS], lstm.settings.epochs, svr_limit),
            claims.check(outcomes, filtered, averaged, svr_limit),
            studies.tried(outcomes, shown),
            partial(figures.draw, outcomes),
            claims.observe(outcomes, svr_limit),
        )

    def contest_jobs(self, seed: int) -> list[SideJob]:
        def error(name: str, model: Any) -> Scores:
            outcome = outcome_of([model], self.runs)
            outcome = outcome.filtered() if name == PROPOSED else outcome
            return {name: {"all": outcome.mean_of_runs()[0]}}

        jobs = self._jobs_of(seed)
        return [
            SideJob(jobs[LSTM], partial(error, PROPOSED)),
            SideJob(jobs[NN], partial(error, NN)),
        ]

    def side_jobs(self) -> dict[str, SideJob]:
        return studies.jobs(self._jobs_of(0))

    def side_findings(self, scores: Mapping[str, Scores]) -> Findings:
        return studies.findings(scores)

    def trial(self) -> Retraining:
        def error(model: Any) -> Scores:
            return {PROPOSED: {"all": outcome_of([model], self.runs).filtered().errors()[0]}}

        return Retraining([SideJob(self._jobs_of(0)[LSTM], error)], PROPOSED)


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
        notes = [_POOLED * (test == "all"), note, (REDUCED + svr_limit) * (model == SVR)]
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
