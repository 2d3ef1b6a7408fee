"""The models that are trained, and their estimates on the held-out runs."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from common.experiment import style
from common.experiment.verdicts import Basis
from common.measurements import Array, Run
from common.metrics import METRICS
from reproductions.javid2021 import probes
from reproductions.javid2021.baselines import BASELINES, CORE_SECONDS, NN
from reproductions.javid2021.model import Javid2021, Settings
from reproductions.javid2021.probes import A123, PANASONIC, PROBES, REFERENCES
from reproductions.javid2021.reference import Reference, ReferenceSettings
from reproductions.javid2021.splits import Split, with_outliers

# The Panasonic cell as the tables split it, and as the benchmark does, which was our first split.
AT_10_HZ, AT_1_HZ = "panasonic-10Hz", "panasonic-1Hz"
# The model of the last is the one that `--model javid2021` names.
FIRST_AT_10_HZ, FIRST_AT_1_HZ = "panasonic-10Hz-first-split", PANASONIC
OCV = "a123-ocv"
FULL_SIZE = (AT_10_HZ, FIRST_AT_10_HZ, FIRST_AT_1_HZ, A123, OCV)
# The splits that get the reference fits, with their cell.
REFERENCE_SPLITS = {AT_1_HZ: PANASONIC, FIRST_AT_1_HZ: PANASONIC, A123: A123}
BASIS: Basis = "filled-in"
OPTIMISERS, CLEAN, OUTLIERS = ("RoAdam", "Adam"), "clean", "outliers"
_STANDARD_EPOCHS = {FIRST_AT_10_HZ: 30, OCV: 100}
_QUICK_EPOCHS, _QUICK_UPDATES = 4, 10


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
    seeds: range
    # A reduced budget, in words.
    economy: str = ""


def probe_name(cell: str, probe: str) -> str:
    return f"probe-{cell}-{probe}"


def reference_name(split: str, reference: str) -> str:
    return f"reference-{split}-{reference}"


def optimiser_name(optimiser: str, labels: str) -> str:
    return f"{optimiser.lower()}-{labels}"


def all_cases(splits: dict[str, Split], budget: str, seeds: range) -> dict[str, Case]:
    """By name, for the splits whose data is present."""
    cases, is_quick = {}, budget == "quick"
    for name in (name for name in FULL_SIZE if name in splits):
        standard = _STANDARD_EPOCHS.get(name, Settings.epochs)
        epochs = {"quick": _QUICK_EPOCHS, "standard": standard, "paper": Settings.epochs}[budget]
        if name == FIRST_AT_10_HZ:  # It only records the result that made us change the split.
            epochs = min(epochs, standard)
        settings = Settings(epochs=epochs, updates_per_epoch=_QUICK_UPDATES * is_quick)
        economy = style.reduced(epochs, Settings.epochs)
        cases[name] = Case(name, Javid2021, settings, splits[name], seeds, economy)

    for name, baseline in BASELINES.items():
        if split := splits.get({"3": AT_1_HZ, "4": A123}[baseline.table]):
            settings = baseline.method.settings_within(CORE_SECONDS[budget])
            economy = f"baselines of our own sizes trained for at most {CORE_SECONDS[budget]} s"
            cases[name] = Case(baseline.job, baseline.method, settings, split, seeds, economy)

    def within_budget(settings: Any) -> Any:
        quick = replace(settings, epochs=_QUICK_EPOCHS, updates_per_epoch=_QUICK_UPDATES)
        return quick if is_quick else settings

    def add_small(name: str, settings: Settings, split: Split, its_seeds: range) -> None:
        settings = within_budget(settings)
        cases[name] = Case(name, Javid2021, settings, split, its_seeds, probes.described(settings))

    for (cell, logged), probe in product({PANASONIC: AT_10_HZ, A123: A123}.items(), PROBES):
        if logged in splits:
            split = splits[logged].for_choosing()
            add_small(probe_name(cell, probe), PROBES[probe][1], split, range(1))

    for (at_1_hz, cell), (reference, (_, added)) in product(
        REFERENCE_SPLITS.items(), REFERENCES.items()
    ):
        if at_1_hz in splits:
            name = reference_name(at_1_hz, reference)
            fit = ReferenceSettings(added=added, history_samples=probes.HISTORY_SAMPLES[cell])
            cases[name] = Case(name, Reference, within_budget(fit), splits[at_1_hz], range(1))

    clean = splits[FIRST_AT_1_HZ]
    labels = {CLEAN: clean, OUTLIERS: with_outliers(clean, probes.FOR_OPTIMISERS.sequence)}
    enough = seeds if is_quick else range(max(len(seeds), probes.OPTIMISER_SEEDS))
    for optimiser, (kind, split) in product(OPTIMISERS, labels.items()):
        settings = replace(probes.FOR_OPTIMISERS, optimiser=optimiser)
        add_small(optimiser_name(optimiser, kind), settings, split, enough)
    return cases


@dataclass(frozen=True, eq=False)
class Outcome:
    case: Case
    models: list[Any]
    # By run, with a row for each seed.
    estimates: dict[Run, Array]

    @classmethod
    def of(cls, name: str, case: Case, models: list[Any]) -> "Outcome":
        return cls(case, models, {}).on(case.split.test, unfiltered=name == NN)

    def on(self, runs: list[Run], unfiltered: bool = False) -> "Outcome":
        """These models on other runs."""
        ways = [model.network_estimate if unfiltered else model.estimate for model in self.models]
        estimates = {run: np.array([way(run.measurements) for way in ways]) for run in runs}
        return replace(self, estimates=estimates)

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
