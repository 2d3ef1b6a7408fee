"""One test of a pair of networks, with and without the filter."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from common.experiment.verdicts import Basis
from common.filters.charge import ChargeFilter, ChargeNoise
from common.measurements import Array, Run
from common.metrics import METRICS
from reproductions.zhang2022.model import Zhang2022

LSTM, ATTENTION, PROPOSED = "LSTM", "LSTM-attention", "LSTM-attention-Kalman"
MODELS = (LSTM, ATTENTION, "LSTM-Kalman", PROPOSED)
PROFILES = ("DST", "FUDS", "US06")
TEMPERATURES_C = (0, 25, 45)
TABLE_OF = {"US06": "3", "DST": "4", "FUDS": "5"}
# Of Table 2's profiles, the sweep trains on these. The published gain is largest on US06.
SWEPT_PROFILES = ("DST", "US06")
WRONG_STARTS = (0.6, 0.5)
# The paper gives no label, scaling or learning rate, and we chose none by its numbers.
BASIS: Basis = "filled-in"


def temperatures_of(table: str) -> tuple[int, ...]:
    """In °C, for training and test alike."""
    return (25,) if table == "2" else TEMPERATURES_C


class Case(NamedTuple):
    table: str
    train: str
    test: str
    temperature_c: int


@dataclass(frozen=True, eq=False)
class Outcome:
    """`run` begins after the first whole window. `estimates` has a row for each seed."""

    run: Run
    estimates: dict[str, Array]
    noise: ChargeNoise

    @classmethod
    def of(cls, run: Run, networks: dict[str, list[Zhang2022]]) -> "Outcome":
        first = next(iter(networks.values()))[0]
        rows = slice(first.settings.window, None)
        scored = replace(run, measurements=run.measurements[rows], soc=run.soc[rows])
        outcome = cls(scored, {}, first.noise)
        for name, seeds in networks.items():
            outputs = [model.network_estimate(run.measurements)[rows] for model in seeds]
            outcome.estimates[name] = np.array(outputs)
            outcome.estimates[f"{name}-Kalman"] = outcome.filtered(name, scored.soc[0])
        return outcome

    def filtered(self, network: str, initial_soc: float | None, **variances: float) -> Array:
        noise, run = self.noise._replace(**variances), self.run
        return np.array(
            [
                ChargeFilter(run.capacity_ah, noise, initial_soc).run(run.measurements, output)
                for output in self.estimates[network]
            ]
        )

    def errors(self, model: str, metric: str = "rmse") -> Array:
        return np.array([METRICS[metric](soc, self.run.soc) for soc in self.estimates[model]])
