"""The models that are trained, and their estimates on the held-out runs."""

from dataclasses import dataclass

import numpy as np

from common.experiment import style
from common.experiment.verdicts import Basis
from common.measurements import Array, Run
from common.metrics import METRICS
from reproductions.javid2021.model import Javid2021, Settings

PANASONIC, A123, OCV = "panasonic", "a123", "a123-ocv"
# Three shorter trainings on the Panasonic cell, at equal epochs.
ROADAM, ADAM, ONE_BRANCH = COMPARED = ("short-roadam", "short-adam", "short-one-branch")


def basis_of(model: str) -> Basis:
    """The paper's 500 steps are of the Panasonic cell's 10 Hz log, which we resample to 1 Hz."""
    return "filled-in" if model in (A123, OCV) else "departed"


@dataclass(frozen=True)
class Split:
    train: list[Run]
    test: list[Run]
    # What stands in for the paper's data, if anything does.
    substitute: str = ""


@dataclass(frozen=True, eq=False)
class Outcome:
    split: Split
    models: list[Javid2021]
    # By test run, with a row for each seed.
    estimates: dict[Run, Array]

    @classmethod
    def of(cls, split: Split, models: list[Javid2021], runs: list[Run]) -> "Outcome":
        estimates = {run: np.array([m.estimate(run.measurements) for m in models]) for run in runs}
        return cls(split, models, estimates)

    @property
    def epochs(self) -> int:
        return self.models[0].settings.epochs

    @property
    def caveat(self) -> str:
        return "substitute data" * bool(self.split.substitute)

    @property
    def limit(self) -> str:
        return ", ".join(filter(None, (self.caveat, style.reduced(self.epochs, Settings.epochs))))

    def at(self, temperature_c: int | None) -> list[Run]:
        """The test runs at this ambient; None gives those with a rising one."""
        return [run for run in self.split.test if run.temperature_c == temperature_c]

    def errors(self, runs: list[Run], metric: str = "rmse") -> Array:
        """For each seed, over the samples of these runs together."""
        reference = np.concatenate([run.soc for run in runs])
        seeds = np.concatenate([self.estimates[run] for run in runs], axis=1)
        return np.array([METRICS[metric](soc, reference) for soc in seeds])
