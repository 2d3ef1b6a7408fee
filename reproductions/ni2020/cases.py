"""Estimates on the twelve runs, scored on whole runs or on one part of the split."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from common.experiment.verdicts import Basis
from common.filters.charge import ChargeFilter, ChargeNoise
from common.measurements import Array, Run
from common.metrics import rmse
from common.windowing import spans
from reproductions.ni2020.model import Ni2020, split_sequences
from reproductions.ni2020.settings import Settings

LR, SVR, NN, LSTM = ALGORITHMS = ("LR", "SVR", "NN", "LSTM")
PROPOSED = "LSTM+EKF"
# The regression matches only with products of its inputs, which the paper does not name. We chose
# how to read the LSTM's λ after we had seen both results.
BASIS: dict[str, Basis] = {
    LR: "fitted",
    SVR: "filled-in",
    NN: "filled-in",
    LSTM: "fitted",
    PROPOSED: "fitted",
}
PROFILES = ("BJDST", "DST", "FUDS", "US06")
TEMPERATURES_C = (0, 25, 45)
TRAINING, VALIDATION, TEST = range(3)
# Beside the tables' models: the LSTM with the other reading of λ, the LSTM as `train` has it, and
# the regression without products.
AVERAGED, OURS, POWERS = "lstm-percent", "lstm", "lr-powers"
_NOISE = ChargeNoise(Settings.P0, Settings.Q, Settings.R)


@dataclass(frozen=True, eq=False)
class Outcome:
    # By run, with a row for each seed.
    estimates: dict[Run, Array]
    # The length of the sequences that were dealt into the split, and the filter's variances.
    sequence: int = Settings.sequence
    noise: ChargeNoise = _NOISE

    def filtered(self, start: float | None = None) -> "Outcome":
        """After the filter of section 3.3. With no `start`, it starts from the true SOC."""

        def one(run: Run, soc: Array) -> Array:
            kalman = ChargeFilter(run.capacity_ah, self.noise, start or run.soc[0])
            return kalman.run(run.measurements, soc)

        pairs = self.estimates.items()
        filtered = {run: np.array([one(run, soc) for soc in seeds]) for run, seeds in pairs}
        return replace(self, estimates=filtered)

    def run(self, profile: str, temperature_c: int) -> Run:
        return self._runs([profile], [temperature_c])[0]

    def _runs(self, profiles: Sequence[str], temperatures_c: Sequence[int]) -> list[Run]:
        return [
            r for r in self.estimates if r.profile in profiles and r.temperature_c in temperatures_c
        ]

    def errors(
        self, profiles: Sequence[str] = PROFILES, temperatures_c: Sequence[int] = TEMPERATURES_C
    ) -> Array:
        """The RMSE over these runs' samples together, for each seed, as in Tables 2 and 3."""
        runs = self._runs(profiles, temperatures_c)
        reference = np.concatenate([run.soc for run in runs])
        seeds = np.concatenate([self.estimates[run] for run in runs], axis=1)
        return np.array([rmse(soc, reference) for soc in seeds])

    def mean_of_runs(self) -> Array:
        """The mean of the runs' RMSEs, for each seed, which is what `scores.json` holds."""
        runs = self.estimates.items()
        return np.mean([[rmse(soc, run.soc) for soc in seeds] for run, seeds in runs], axis=0)

    def errors_within(self, part: int) -> Array:
        """The RMSE over the sequences of one part of each seed's split."""
        runs = list(self.estimates)
        reference = np.concatenate([run.soc for run in runs])
        errors = []
        for seed, soc in enumerate(np.concatenate(list(self.estimates.values()), axis=1)):
            rows = spans(split_sequences(runs, self.sequence, seed)[part], self.sequence)
            errors.append(rmse(soc[rows.ravel()], reference[rows.ravel()]))
        return np.array(errors)


def outcome_of(seeds: Sequence[Any], runs: Sequence[Run]) -> Outcome:
    """Before any filter."""
    estimators = [getattr(model, "network_estimate", model.estimate) for model in seeds]
    estimates = {run: np.array([f(run.measurements) for f in estimators]) for run in runs}
    if isinstance(first := seeds[0], Ni2020):
        return Outcome(estimates, first.settings.sequence, first.noise)
    return Outcome(estimates)
