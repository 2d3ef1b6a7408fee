"""The base class of a paper's experiment."""

import importlib
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal, TypeVar

from threadpoolctl import threadpool_limits

from common.datasets.sources import Data
from common.estimators.base import Estimator
from common.experiment.findings import Findings, Headline
from common.experiment.tables import Layout
from common.measurements import Run
from common.progress import tracked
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


class Experiment(ABC):
    """Loads its data when it is made. `jobs` says what to train, and `evaluate` scores it."""

    name: ClassVar[str]
    title: ClassVar[str]
    citation: ClassVar[str]
    method: ClassVar[type[Estimator[Any]]]
    headline: ClassVar[Headline]
    default_seeds: ClassVar[int]
    layouts: ClassVar[tuple[Layout, ...]]

    def __init__(self, data: Data, budget: Budget, seeds: int | None, workers: int = 1) -> None:
        """With no number of `seeds`, it has those of the stored models."""
        self.data, self.budget, self.workers = data, budget, workers
        self.seeds = range(seeds or self.default_seeds)
        self._load()

    @property
    def has_usual_seeds(self) -> bool:
        return len(self.seeds) == self.default_seeds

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
    def trial(self) -> Trial: ...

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
