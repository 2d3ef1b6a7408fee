"""Tables 1 to 3: one model for all twelve runs, scored on all of them as the paper does.

The runner loads each of `jobs` from models/, and calls `score` for each row of published.csv.
A table shows the mean over the seeds. The headline is the plain mean of the rows that it names.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

from common.experiment.base import Experiment, Retraining, remembered
from common.experiment.comparison import REDUCED, SCORED
from common.experiment.findings import Headline, Score, Where
from common.experiment.predictions import Predictions
from common.experiment.tables import Layout
from common.experiment.verdicts import Basis
from common.filters.charge import ChargeNoise
from common.measurements import Run
from common.sweeps.job import Job
from common.windowing import spans
from reproductions.ni2020.baselines import (
    PlainNetwork,
    PlainNetworkSettings,
    Regression,
    RegressionSettings,
    SupportVectors,
    SupportVectorSettings,
)
from reproductions.ni2020.model import Ni2020, split_sequences
from reproductions.ni2020.settings import START_PERCENT, Settings, Setup

LR, SVR, NN, LSTM = ALGORITHMS = ("LR", "SVR", "NN", "LSTM")
# After any model's name, EKF adds the filter of section 3.3.
EKF, PROPOSED = "+EKF", "LSTM+EKF"
# Beside the tables' models: the LSTM with λ on a batch's mean, the LSTM as `train` has it, and
# the regression without products.
AVERAGED, FOR_TRAIN, POWERS = "lstm-percent", "lstm", "lr-powers"
PROFILES, TEMPERATURES_C = ("BJDST", "DST", "FUDS", "US06"), (0, 25, 45)
TRAINING, VALIDATION, TEST = range(3)
BASIS: dict[str, Basis] = {LR: "fitted", SVR: "filled-in", NN: "filled-in", LSTM: "fitted"}
_LAMBDA = "We chose how to add the LSTM's weight penalty with the results known."
_BOTH = f"{_LAMBDA} Likewise for LR's products of inputs."
QUICK_EPOCHS = 40
_WRONG_START = 0.5
_POOLED = SCORED + "on the runs' samples pooled, as the paper's own numbers imply"


def unfiltered(seeds: Sequence[Any], runs: Iterable[Run]) -> Predictions:
    """The LSTM's own `estimate` would add the filter. The baselines have none."""
    return Predictions.of([getattr(m, "network_estimate", m.estimate) for m in seeds], runs)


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
        Layout("1", "the LSTM's RMSE (%) on each run", ("test",), ("temperature_c",), _LAMBDA),
        Layout(
            "2", "RMSE (%) of four algorithms by temperature", ("temperature_c",), ("model",), _BOTH
        ),
        Layout("3", "RMSE (%) over all twelve runs", ("model",), ("metric",), _BOTH),
    )
    setup_type = Setup
    parts = ("claims", "studies", "figures")

    def _load(self) -> None:
        self.runs = [
            self.data.inr(profile, t, START_PERCENT, self.setup.label)
            for profile, t in product(PROFILES, TEMPERATURES_C)
        ]

    def jobs_of(self, seed: int) -> dict[str, Job]:
        quick: dict[str, Any] = {"epochs": QUICK_EPOCHS} if self.budget == "quick" else {}
        lstm = self.configured(**quick)
        kinds: dict[str, tuple[str, Any, Any]] = {
            LR: ("lr", Regression, RegressionSettings()),
            POWERS: (POWERS, Regression, RegressionSettings(cross_terms=False)),
            SVR: ("svr", SupportVectors, SupportVectorSettings()),
            NN: ("nn", PlainNetwork, replace(PlainNetworkSettings(), **quick)),
            LSTM: ("lstm-algorithm1", Ni2020, lstm),
        }
        if self.has_studies:
            kinds[AVERAGED] = (AVERAGED, Ni2020, replace(lstm, l2=lstm.l2 * lstm.batch_size))
            kinds[FOR_TRAIN] = (FOR_TRAIN, Ni2020, Settings())
        return {name: Job(*kind, seed, self.runs) for name, kind in kinds.items()}

    def jobs(self) -> dict[tuple[str, int], Job]:
        return {(n, seed): job for seed in self.seeds for n, job in self.jobs_of(seed).items()}

    def needs(self, where: Where, job: Any) -> bool:
        model = where.model.removesuffix(EKF)
        return job[0] in (model, {LR: POWERS, LSTM: AVERAGED}.get(model))

    @property
    def noise(self) -> ChargeNoise:
        return self.models[LSTM, 0].noise

    @property
    def svr_limit(self) -> str:
        return f"the SVR trains on {SupportVectorSettings.samples:,} of the samples"

    @remembered
    def _estimates(self, model: str, run: Run) -> Predictions:
        if model.endswith(EKF):  # It starts at the true SOC.
            return self._estimates(model.removesuffix(EKF), run).filtered(self.noise)
        return unfiltered(self.trained(model), [run])

    def predictions(self, model: str, profile: str = "all", t: int | str = "") -> Predictions:
        """On the runs of this profile and temperature in °C, or on all."""
        runs = (
            r for r in self.runs if profile in (r.profile, "all") and t in (r.temperature_c, "")
        )
        return Predictions.joined(self._estimates(model, run) for run in runs)

    def within(self, model: str, part: int) -> Predictions:
        """On the TRAINING, VALIDATION or TEST sequences of each seed's split."""
        length = getattr(
            self.trained(model.removesuffix(EKF))[0].settings, "sequence", Settings.sequence
        )
        starts = (split_sequences(self.runs, length, seed)[part] for seed in self.seeds)
        return self.predictions(model).within(spans(each, length).ravel() for each in starts)

    def score(self, where: Where) -> Score:
        def percent(found: Predictions) -> str:
            return f"{100 * found.errors().mean():.2f}"

        model, runs = where.model, (where.test, where.temperature_c)
        notes = [_POOLED] * (where.test == "all")
        if where.table == "3":
            notes.append(f"{percent(self.within(model, TEST))} on the unseen test sequences")
        if model == PROPOSED:
            wrong = self.predictions(LSTM).filtered(self.noise, _WRONG_START)
            notes += ["started at the true SOC", f"{percent(wrong)} when started at 50 %"]
        notes += [REDUCED + self.svr_limit] * (model == SVR)
        if (is_lstm := model.startswith(LSTM)) and self.trained(AVERAGED):
            averaged = self.predictions(model.replace(LSTM, AVERAGED), *runs)
            notes.append(f"{percent(averaged)} with λ on a batch's mean")
        return Score.of(
            where,
            self.predictions(model, *runs),
            BASIS[model.removesuffix(EKF)],
            *(self.models[LSTM, 0].settings.epochs, Settings.epochs) if is_lstm else (),
            note="; ".join(notes),
            as_printed=self.predictions(POWERS, *runs).errors() if model == LR else (),
        )

    def trial(self) -> Retraining:
        return self.retraining((LSTM,))
