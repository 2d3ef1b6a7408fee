"""Running one paper from data to files."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeVar

from common.console import duration, say
from common.datasets.folder import DataFolder
from common.datasets.sources import Data, MeasuredData, SimulatedData
from common.errors import MissingDataError
from common.experiment.base import Budget, Experiment
from common.experiment.comparison import compare, verdict_summary
from common.experiment.record import run_record
from common.experiment.results import write_results
from common.files import checkout_root, require_writable_folder, write_json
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


def project_folder(name: str) -> Path:
    """A folder of the checkout; for an installed package, of the current folder."""
    return (checkout_root() or Path.cwd()) / name


def load_or_simulate(options: Options, load: Callable[[Data, Budget], _Loaded]) -> _Loaded:
    """`load` the data asked for. For `auto` with none to be had, the simulated cell."""
    if options.data == "simulated":
        return load(SimulatedData(), options.budget)
    try:
        return load(
            MeasuredData(DataFolder.choose(options.data_dir, options.offline)), options.budget
        )
    except MissingDataError as error:
        if options.data == "measured":
            raise
        say(f"No measured data: {error}")
        say("Running the quick budget on the simulated cell instead. Its numbers get no verdict.")
        return load(SimulatedData(), "quick")


def stamp_of(kind: str, budget: str) -> str:
    """What every table and figure of such a run must say."""
    return ", ".join(
        ["simulated data"] * (kind == "simulated") + ["quick budget"] * (budget == "quick")
    )


def prepare(paper: type[Experiment], options: Options) -> Experiment:
    """The experiment with its data loaded."""

    def load(data: Data, budget: Budget) -> Experiment:
        seeds = options.seeds or (paper.default_seeds if data.kind == "measured" else 1)
        return paper(data, budget, seeds, options.jobs or core_count())

    return load_or_simulate(options, load)


def reproduce(paper: type[Experiment], options: Options) -> Path:
    """Train or load the paper's models, score them and write its results. Returns the folder."""
    started = time.monotonic()
    experiment = prepare(paper, options)
    kind, budget, seeds = experiment.data.kind, experiment.budget, len(experiment.seeds)
    official = (kind, budget, seeds) == ("measured", "standard", paper.default_seeds)
    trial = f"trials/{paper.name}-{kind}-{budget}" + f"-{seeds}-seeds" * bool(options.seeds)
    out = options.out or project_folder(f"results/{paper.name}" if official else trial)
    require_writable_folder(out)
    say(f"{paper.name}: {kind} data, {budget} budget, {seeds} seed{'s' * (seeds > 1)}.")

    # The committed results and the shipped models change together, or not at all.
    publish = official and options.out is None and checkout_root() is not None
    jobs = experiment.jobs()
    trained = obtain_models(
        list(jobs.values()),
        ModelStore(paper.folder() / "models", publish),
        retrain=options.retrain,
        workers=experiment.workers,
        scheduler=options.scheduler,
    )
    findings = experiment.evaluate(dict(zip(jobs, trained, strict=True)))
    comparison = compare(paper.name, paper.folder() / "published.csv", findings.scores, kind)
    stamp = stamp_of(kind, budget)
    figures = write_results(out, paper.name, paper.layouts, comparison, findings, stamp)
    elapsed_s = time.monotonic() - started
    write_json(out / "run.json", run_record(experiment, jobs.values(), trained, figures, elapsed_s))

    tested = [claim.holds for claim in findings.claims if claim.holds is not None]
    held = f" {sum(tested)} of {len(tested)} claims hold." if kind == "measured" else ""
    print(f"{paper.name}{f' ({stamp})' * bool(stamp)}: {verdict_summary(comparison)}.{held}")
    print(f"Wrote {out} in {duration(elapsed_s)}.")
    return out
