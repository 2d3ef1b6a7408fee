"""The base class of a paper's experiment."""

import importlib
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial, wraps
from pathlib import Path
from statistics import fmean
from threading import Lock
from typing import Any, ClassVar, Literal, Self, TypeVar, cast

from threadpoolctl import threadpool_limits

from common import settings
from common.datasets.sources import Data
from common.estimators.base import Estimator
from common.experiment.comparison import places
from common.experiment.findings import Findings, Headline, Score, Where
from common.experiment.tables import Layout
from common.experiment.variants import Scorer, Variant
from common.measurements import Run
from common.metrics import rmse
from common.support.errors import InputError
from common.support.progress import tracked
from common.sweeps.job import Job
from common.sweeps.worker import use_one_thread

Budget = Literal["quick", "standard", "paper"]
_Method = TypeVar("_Method", bound=Callable[..., Any])


def remembered(method: _Method) -> _Method:
    """For a method of an experiment: the first thread that needs a result computes it for all."""

    @wraps(method)
    def once(self: "Experiment", *arguments: Any) -> Any:
        lock, result = self._remembered.setdefault((method, *arguments), (Lock(), []))
        with lock:
            if not result:
                result.append(method(self, *arguments))
        return result[0]

    return cast(_Method, once)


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

    jobs: Sequence[Job]
    # From the trained models to the headline's mean RMSE.
    error: Callable[[Sequence[Any]], float]


@dataclass(frozen=True)
class NoSetup:
    """For a paper that leaves nothing open about its data."""


class Experiment(ABC):
    """Loads its data when it is made. `jobs` says what to train, and `score` gives one number."""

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
    # Those that need the A123 cell, which is a large download and has no stored models.
    a123_tables: ClassVar[tuple[str, ...]] = ()
    # The cell that its headline is from, in words.
    cell: ClassVar[str] = ""
    # Settings that `--set` must refuse, each with the reason.
    fixed_in_tables: ClassVar[Mapping[str, str]] = {}
    # Those of the modules `claims`, `studies` and `figures` that it has.
    parts: ClassVar[tuple[str, ...]] = ()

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
        # Those of `jobs` that have been loaded or trained so far, under the same names.
        self.models: dict[Any, Any] = {}
        self._remembered: dict[Any, tuple[Lock, list[Any]]] = {}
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

    def measured_after_changes(self, variant: Variant) -> Variant:
        return Variant(variant.job, lambda model: variant.measure(self.as_changed(model)))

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
    def has_studies(self) -> bool:
        """They explain the usual run, and would take hours to repeat for any other."""
        return self.data.kind == "measured" and self.budget != "quick" and not self.changes

    @classmethod
    def folder(cls) -> Path:
        return Path(inspect.getfile(cls)).parent

    @abstractmethod
    def _load(self) -> None:
        """Read every file that any part needs: the files read decide where results go."""

    @abstractmethod
    def jobs(self) -> dict[Any, Job]:
        """What to train, under names of the experiment's choosing."""

    @abstractmethod
    def trial(self) -> Trial | Retraining:
        """What the check trains from nothing."""

    def needs(self, where: Where, job: Any) -> bool:
        """Whether this number needs the model that has this name in `jobs`."""
        return True

    def score(self, where: Where) -> Score | None:
        """Our value for one row of `published.csv`. None is for a number that the paper quotes."""
        found = {tuple(map(str, score.where)): score for score in self._evaluated().scores}
        return found.get(tuple(map(str, where)))

    def evaluate(self, models: dict[Any, Any]) -> Findings:
        """In place of `score`: every number at once, from all models of `jobs`."""
        return Findings()

    @remembered
    def _evaluated(self) -> Findings:
        return self.evaluate(self.models)

    def trained(self, *name: Any) -> list[Any]:
        """Each seed's model of the jobs that are named (*name, seed)."""
        return [self.models[key] for seed in self.seeds if (key := (*name, seed)) in self.models]

    def scores(self, rows: Sequence[Where], doing: str = "Scoring") -> list[Score]:
        """On threads: TensorFlow lets go of the interpreter's lock."""
        with threadpool_limits(1), ThreadPoolExecutor(self.workers) as threads:
            # Side by side, rows that differ only in their metric would wait for each other.
            order = sorted(rows, key=lambda where: where.metric)
            work = {where: threads.submit(self.score, where) for where in order}
            try:
                found = [each for row in tracked(rows, doing) if (each := work[row].result())]
            finally:
                threads.shutdown(cancel_futures=True)
        return [replace(each, basis="departed") for each in found] if self.departures else found

    def findings(self, scores: list[Score], scorer: Scorer | None) -> Findings:
        """All that goes with the tables' `scores`. With no `scorer`, there are no studies."""
        package = self.method.__module__.rpartition(".")[0]
        parts = {name: importlib.import_module(f"{package}.{name}") for name in self.parts}
        found = replace(self._evaluated(), scores=scores)
        if "claims" in parts:
            found += parts["claims"].findings(self)
        if "figures" in parts:
            found += Findings(figures=[partial(parts["figures"].draw, self)])
        for study in parts["studies"].STUDIES if scorer and "studies" in parts else ():
            found += study(self, scorer)
        return found.departed() if self.departures else found

    def retraining(self, *names: tuple[Any, ...]) -> Retraining:
        """Of the jobs that are named (*name, 0), which must be all that the headline needs."""
        jobs = {(*name, 0): self.jobs()[*name, 0] for name in names}

        def error(models: Sequence[Any]) -> float:
            anew = type(self)(self.data, self.budget, 1)
            anew.models = dict(zip(jobs, models, strict=True))
            rows = places(self.folder(), self.headline.rows)
            return fmean(score.values[0] for score in anew.scores(rows))

        return Retraining(list(jobs.values()), error)


def load_experiment(package: str) -> type[Experiment]:
    """The experiment of a paper's package. This is what imports TensorFlow."""
    use_one_thread()
    found: type[Experiment] = importlib.import_module(f"{package}.experiment").Reproduction
    return found
