"""What a user asks of a run, and the data and the models that follow from it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeVar

from common.datasets import calce_a123
from common.datasets.folder import DataFolder
from common.datasets.registry import A123, SIZES_MB, data_files
from common.datasets.sources import Data, MeasuredData, SimulatedData
from common.experiment.base import Budget, Experiment
from common.experiment.findings import Where
from common.support.console import duration, say
from common.support.errors import MissingDataError
from common.sweeps.job import Job
from common.sweeps.jobs import obtain_models
from common.sweeps.pools import core_count
from common.sweeps.store import ModelStore

DataChoice = Literal["auto", "measured", "simulated"]
_Loaded = TypeVar("_Loaded")


@dataclass(frozen=True)
class Options:
    budget: Budget = "standard"
    retrain: bool = False
    seeds: int | None = None
    data: DataChoice = "auto"
    data_dir: Path | None = None
    offline: bool = False
    out: Path | None = None
    jobs: int | None = None
    scheduler: str | None = None
    no_a123: bool = False
    # To the paper's settings, by name.
    changes: Mapping[str, Any] = field(default_factory=dict)
    table: str | None = None
    predictions: bool = False


def load_or_simulate(options: Options, load: Callable[[Data, Budget], _Loaded]) -> _Loaded:
    """`load` the data asked for. For `auto` with none to be had, the simulated cell."""
    if options.data == "simulated":
        return load(SimulatedData(), options.budget)
    try:
        folder = DataFolder.choose(options.data_dir, options.offline)
        return load(MeasuredData(folder, "none" if options.no_a123 else "any"), options.budget)
    except MissingDataError as error:
        if options.data == "measured":
            raise
        say(f"No measured data: {error}")
        say("The quick budget runs on the simulated cell instead. Its numbers get no verdict.")
        return load(SimulatedData(), "quick")


def prepare(paper: type[Experiment], options: Options) -> Experiment:
    """The experiment with its data loaded."""
    changes = paper.checked_changes(options.changes)

    def load(data: Data, budget: Budget) -> Experiment:
        seeds = options.seeds or (None if data.kind == "measured" else 1)
        return paper(data, budget, seeds, options.jobs or core_count(), changes)

    return load_or_simulate(options, load)


def a123_notice(options: Options, models: Path) -> str:
    """What the official A123 workbooks will cost, if this run is the first to use them. The
    shipped `models` were trained on extracts, so they do not serve."""
    if options.no_a123 or options.data == "simulated":
        return ""
    folder = DataFolder.choose(options.data_dir, options.offline)
    absent = [e for e in data_files(A123) if e.archive_url and not folder.locate(e)]
    if folder.offline or not absent or calce_a123.has_extracts(folder):
        return ""
    core_s = ModelStore(models).shipped_training_s(A123)
    training = (
        "a brief training"
        if options.budget == "quick"
        else f"{duration(core_s)} of training on one core, or more"
    )
    return (
        f"Next comes the A123 cell: a download of up to {SIZES_MB[A123]} MB, and then {training}. "
        "To skip both, press Ctrl-C and add --no-a123."
    )


def shortcut_for(jobs: Iterable[Job], options: Options) -> str:
    """How a user can avoid a long training of these jobs."""
    on_a123 = any(run.cell == A123 for job in jobs for run in job.runs)
    ways = ["--no-a123, which leaves that cell out"] * (on_a123 and not options.retrain)
    ways += ["--budget quick"] * (options.budget != "quick")
    return f"add {', or '.join(ways)}" if ways else "run with no options, for the stored models"


class Models:
    """Loads or trains an experiment's models. Even with --retrain, none is trained twice."""

    def __init__(self, experiment: Experiment, options: Options, publish: bool = False) -> None:
        """With `publish`, new models of the tables join the shipped ones."""
        self._experiment, self._options, self._publish = experiment, options, publish
        self._jobs, self._shipped = experiment.jobs(), experiment.folder() / "models"
        self._by_key: dict[str, Any] = {}

    @property
    def need_training(self) -> bool:
        is_stored = ModelStore(self._shipped).has
        return self._options.retrain or not all(map(is_stored, self._jobs.values()))

    def provide(self, rows: Sequence[Where] | None = None) -> None:
        """Hands the experiment the models that these numbers need, or all."""
        experiment = self._experiment
        names = [name for name in self._jobs if name not in experiment.models]
        if rows is not None:
            names = [name for name in names if any(experiment.needs(row, name) for row in rows)]
        models = self.of([self._jobs[name] for name in names], are_variants=False)
        experiment.models |= zip(names, map(experiment.as_changed, models), strict=True)

    def of(self, jobs: Sequence[Job], are_variants: bool = True) -> list[Any]:
        """A variant that diverges gives None."""
        if new := [job for job in jobs if job.key not in self._by_key]:
            models = obtain_models(
                new,
                ModelStore(self._shipped, publish=self._publish and not are_variants),
                retrain=self._options.retrain,
                workers=self._options.jobs,
                scheduler=self._options.scheduler,
                shortcut=shortcut_for(new, self._options),
                may_diverge=are_variants,
            )
            self._by_key |= zip((job.key for job in new), models, strict=True)
        return [self._by_key[job.key] for job in jobs]
