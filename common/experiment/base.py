"""The base class of a paper's experiment."""

import importlib
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean
from typing import Any, ClassVar, Literal, Self, TypeVar

from threadpoolctl import threadpool_limits

from common import settings
from common.datasets.sources import Data
from common.estimators.base import Estimator
from common.experiment.findings import Contest, Findings, Headline
from common.experiment.side_jobs import Scores, SideJob
from common.experiment.tables import Layout
from common.measurements import Run
from common.metrics import rmse
from common.support.errors import InputError
from common.support.progress import tracked
from common.sweeps.job import Job
from common.sweeps.worker import use_one_thread

Budget = Literal["quick", "standard", "paper"]
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Trial:
    """A brief training from nothing, and the RMSE on `test` that working code stays under."""

    job: Job
    test: Run
    rmse_limit: float
    # So early in a training, a fault may also lower the error.
    rmse_floor: float = 0.0

    @property
    def jobs(self) -> list[Job]:
        return [self.job]

    def error(self, models: Sequence[Any]) -> float:
        return rmse(models[0].estimate(self.test.measurements), self.test.soc)


@dataclass(frozen=True)
class Retraining:
    """One seed of the headline's models, with the tables' own settings. The check takes its limit
    from the published error."""

    # Their scores are {model: {test: RMSE}}, as those of `contest_jobs`.
    scored: Sequence[SideJob]
    model: str

    @property
    def jobs(self) -> list[Job]:
        return [side.job for side in self.scored]

    def error(self, models: Sequence[Any]) -> float:
        scores = (side.measure(model) for side, model in zip(self.scored, models, strict=True))
        return fmean(error for each in scores for error in each[self.model].values())


@dataclass(frozen=True)
class NoSetup:
    """For a paper that leaves nothing open about its data."""


class Experiment(ABC):
    """Loads its data when it is made. `jobs` says what to train, and `evaluate` scores it."""

    name: ClassVar[str]
    title: ClassVar[str]
    citation: ClassVar[str]
    method: ClassVar[type[Estimator[Any]]]
    headline: ClassVar[Headline]
    default_seeds: ClassVar[int]
    layouts: ClassVar[tuple[Layout, ...]]
    # The rest is optional. `setup_type` holds choices about the data, such as the label.
    setup_type: ClassVar[Any] = NoSetup
    # What it writes beside the usual tables and the figures `figureNN.png`.
    further_files: ClassVar[tuple[str, ...]] = ()
    # Part of it needs the A123 cell, which is a large download and has no stored models.
    uses_a123: ClassVar[bool] = False
    # The cell that its headline is from, in words.
    cell: ClassVar[str] = ""
    # Settings that `--set` must refuse, each with the reason.
    fixed_in_tables: ClassVar[Mapping[str, str]] = {}
    contest: ClassVar[Contest | None] = None

    def __init__(
        self,
        data: Data,
        budget: Budget,
        seeds: int | None,
        workers: int = 1,
        changes: Mapping[str, Any] | None = None,
    ) -> None:
        """With no number of `seeds`, it has those of the stored models. `changes` are to the
        method's settings, or to the setup."""
        self.data, self.budget, self.workers = data, budget, workers
        self.seeds = range(seeds or self.seeds_at(budget))
        self.changes = dict(changes or {})
        self.setup = replace(self.setup_type(), **self._changes_to(self.setup_type))
        self._load()

    @classmethod
    def seeds_at(cls, budget: str) -> int:
        return cls.default_seeds

    @classmethod
    def settings_types(cls) -> tuple[type, type]:
        return cls.method.settings_type, cls.setup_type

    @classmethod
    def checked_changes(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        """A user's changes, each in its setting's type. It raises if one cannot be honoured."""
        changes = settings.checked(given, *cls.settings_types())
        for name in changes.keys() & cls.fixed_in_tables.keys():
            raise InputError(f"{cls.name} cannot change {name}: {cls.fixed_in_tables[name]}.")
        kind = cls.method.settings_type
        own = {name: value for name, value in changes.items() if name in settings.about(kind)}
        cls.method.changed_settings(settings.for_tables(kind), own)
        return changes

    def with_changes(self, changes: Mapping[str, Any]) -> Self:
        return type(self)(self.data, self.budget, len(self.seeds), self.workers, changes)

    def _changes_to(self, kind: type, trains: bool = True) -> dict[str, Any]:
        names = [name for name, about in settings.about(kind).items() if about.trains == trains]
        return {name: value for name, value in self.changes.items() if name in names}

    def configured(self, **own: Any) -> Any:
        """The settings to train with: those of the tables, then `own`, then the changes."""
        kind = self.method.settings_type
        return replace(settings.for_tables(kind), **(own | self._changes_to(kind)))

    def as_changed(self, model: Any) -> Any:
        """A trained model, with the changes that need no training."""
        changes = self._changes_to(self.method.settings_type, trains=False)
        is_changed = changes and isinstance(model, self.method)
        return model.with_settings(**changes) if is_changed else model

    def after_changes(self, measure: Callable[[Any], Scores]) -> Callable[[Any], Scores]:
        return lambda model: measure(self.as_changed(model))

    @property
    def departures(self) -> dict[str, Any]:
        """The changes to settings that the paper gives."""
        known = settings.about(*self.settings_types())
        given = [name for name in known if known[name].source not in ("", settings.OUR_CHOICE)]
        return {name: value for name, value in self.changes.items() if name in given}

    @property
    def has_usual_seeds(self) -> bool:
        return len(self.seeds) == self.default_seeds

    @property
    def has_usual_settings(self) -> bool:
        return not self.changes

    @property
    def has_side_studies(self) -> bool:
        """They explain the usual run, and would take hours to repeat for any other."""
        return self.data.kind == "measured" and self.budget != "quick" and self.has_usual_settings

    @classmethod
    def folder(cls) -> Path:
        return Path(inspect.getfile(cls)).parent

    @abstractmethod
    def _load(self) -> None:
        """Read all that is needed, figures included: the files read decide where results go."""

    @abstractmethod
    def jobs(self) -> dict[Any, Job]:
        """What to train, under names of the experiment's choosing."""

    @abstractmethod
    def evaluate(self, models: dict[Any, Any]) -> Findings:
        """Score the trained models, which come under the names that `jobs` gave."""

    @abstractmethod
    def trial(self) -> Trial | Retraining:
        """What the check trains from nothing."""

    def contest_jobs(self, seed: int) -> list[SideJob]:
        """For a paper with a `contest`. Each job's scores are {model: {test: RMSE}}."""
        return []

    def side_jobs(self) -> dict[str, SideJob]:
        """Further trainings by name, of which only the scores are kept."""
        return {}

    def side_findings(self, scores: Mapping[str, Scores]) -> Findings:
        """The claims, readings and figures that follow from the scores of `side_jobs`."""
        return Findings()

    def side_by_side(
        self, function: Callable[[_Item], _Result], items: Iterable[_Item], doing: str = "Scoring"
    ) -> dict[_Item, _Result]:
        """`function` of each item, on threads: TensorFlow lets go of the interpreter's lock."""
        listed = list(items)
        with threadpool_limits(1), ThreadPoolExecutor(self.workers) as threads:
            done = tracked(threads.map(function, listed), doing, among=listed)
            return dict(zip(listed, done, strict=True))


def load_experiment(package: str) -> type[Experiment]:
    """The experiment of a paper's package. This is what imports TensorFlow."""
    use_one_thread()
    found: type[Experiment] = importlib.import_module(f"{package}.experiment").Reproduction
    return found
