"""The models that are trained, and their estimates on the held-out runs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from common.experiment import style
from common.experiment.verdicts import Basis
from common.measurements import Array, Run
from common.metrics import METRICS
from reproductions.javid2021.baselines import BASELINES, CORE_SECONDS, NN_UKF
from reproductions.javid2021.model import Javid2021
from reproductions.javid2021.settings import ON_A123, Settings
from reproductions.javid2021.splits import Split

PROPOSED, PLAIN = "RoLSTM", "LSTM-RNN"
# The Panasonic cell as logged, and at the rate that the baselines read.
AT_10_HZ, AT_1_HZ = "panasonic-10Hz", "panasonic-1Hz"
A123, OCV = "a123", "a123-ocv"
# The model that `--model javid2021` names: at 1 Hz, on our first split.
SHIPPED = "panasonic"
# We changed the split of each cell after we had seen a test result.
BASIS: Basis = "fitted"
_LOW_CURRENT_EPOCHS = 100
_QUICK = {"epochs": 4, "updates_per_epoch": 10}


class Table(NamedTuple):
    section: str
    cell: str
    model: str
    temperatures_c: tuple[int, ...]
    metrics: tuple[str, ...]


TABLES = {
    "3": Table("4.2.1", "Panasonic", AT_10_HZ, (0, 10, 25), ("mae", "max", "rmse")),
    "4": Table("4.2.2", "A123", A123, (0, 25, 50), ("rmse", "max")),
}


@dataclass(frozen=True)
class Case:
    job: str
    method: Any
    settings: Any
    split: Split
    # A reduced budget, in words.
    economy: str = ""


def all_cases(
    splits: dict[str, Split], budget: str, configured: Callable[..., Settings]
) -> dict[str, Case]:
    """By name, for the splits whose data is present."""
    cases = {}
    low_current = {"epochs": _LOW_CURRENT_EPOCHS} if budget == "standard" else {}
    for name, own in {AT_10_HZ: {}, SHIPPED: {}, A123: ON_A123, OCV: low_current}.items():
        if name in splits:
            settings = configured(**own | (_QUICK if budget == "quick" else {}))
            economy = style.reduced(settings.epochs, Settings.epochs)
            cases[name] = Case(name, Javid2021, settings, splits[name], economy)

    for name, baseline in BASELINES.items():
        if split := splits.get({"3": AT_1_HZ, "4": A123}[baseline.table]):
            settings = baseline.method.settings_within(CORE_SECONDS[budget])
            economy = f"baselines of our own sizes trained for at most {CORE_SECONDS[budget]} s"
            cases[name] = Case(baseline.job, baseline.method, settings, split, economy)
    return cases


@dataclass(frozen=True, eq=False)
class Outcome:
    case: Case
    models: list[Any]
    # By run, with a row for each seed.
    estimates: dict[Run, Array]

    @classmethod
    def of(cls, name: str, case: Case, models: list[Any]) -> "Outcome":
        return cls(case, models, {}).on(case.split.test, filtered=name == NN_UKF)

    def on(self, runs: list[Run], filtered: bool = False) -> "Outcome":
        """These models on other runs. Unlike `estimate`, equation 9 sets no limit to an input."""
        ways = [model.estimate if filtered else model.network_estimate for model in self.models]
        estimates = {run: np.array([way(run.measurements) for way in ways]) for run in runs}
        return replace(self, estimates=estimates)

    @property
    def first_window(self) -> int:
        """The samples at a run's start in which the network has less than its full history."""
        return int(self.case.settings.sequence)

    @property
    def caveat(self) -> str:
        return "substitute data" * bool(self.case.split.substitute)

    @property
    def limit(self) -> str:
        return ", ".join(filter(None, (self.caveat, self.case.economy)))

    def at(self, *temperatures_c: int | None) -> list[Run]:
        """The runs at these ambients; None gives those with a rising one."""
        return [run for run in self.estimates if run.temperature_c in temperatures_c]

    def errors(self, runs: list[Run] | None = None, metric: str = "rmse", skip: int = 0) -> Array:
        """For each seed, over the samples of these runs together, or of all."""
        runs = list(self.estimates) if runs is None else runs
        reference = np.concatenate([run.soc[skip:] for run in runs])
        seeds = np.concatenate([self.estimates[run][:, skip:] for run in runs], axis=1)
        return np.array([METRICS[metric](soc, reference) for soc in seeds])
