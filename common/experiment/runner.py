"""Running one paper from data to files."""

import textwrap
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeVar

from common.console import duration, say
from common.datasets.folder import DataFolder
from common.datasets.registry import A123
from common.datasets.sources import Data, MeasuredData, SimulatedData
from common.errors import MissingDataError
from common.experiment import results
from common.experiment.answer import answer, gain_in_words
from common.experiment.base import Budget, Experiment
from common.experiment.comparison import verdict_summary
from common.experiment.destination import choose_destination
from common.experiment.drift import Recomputed
from common.experiment.findings import Findings
from common.experiment.record import environment, run_identity
from common.experiment.stored import PaperResults
from common.experiment.style import Gallery
from common.experiment.tables import to_plain_text
from common.files import write_json, write_text
from common.sweeps.job import Job
from common.sweeps.jobs import obtain_models
from common.sweeps.pools import core_count
from common.sweeps.store import ModelStore

DataChoice = Literal["auto", "measured", "simulated"]
_WIDTH = 100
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
        say("Running the quick budget on the simulated cell instead. Its numbers get no verdict.")
        return load(SimulatedData(), "quick")


def prepare(paper: type[Experiment], options: Options) -> Experiment:
    """The experiment with its data loaded."""

    def load(data: Data, budget: Budget) -> Experiment:
        seeds = options.seeds or (None if data.kind == "measured" else 1)
        return paper(data, budget, seeds, options.jobs or core_count())

    return load_or_simulate(options, load)


def shortcut_for(jobs: Iterable[Job], options: Options) -> str:
    """How a user can avoid a long training of these jobs."""
    on_a123 = any(run.cell == A123 for job in jobs for run in job.runs)
    ways = ["--no-a123, which leaves that cell out"] * (on_a123 and not options.retrain)
    ways += ["--budget quick"] * (options.budget != "quick")
    return f"add {', or '.join(ways)}" if ways else "run with no options, for the stored models"


def reproduce(paper: type[Experiment], options: Options) -> Path:
    """Train or load the paper's models, score them and write its results. Returns the folder."""
    started = time.monotonic()
    say(f"{paper.name}: reading the data.")
    experiment = prepare(paper, options)
    kind, budget, jobs = experiment.data.kind, experiment.budget, experiment.jobs()
    say(f"{paper.name}: {kind} data, {budget} budget, {len(jobs)} models.")
    unusual = "" if experiment.has_usual_seeds else "has other seeds than the stored models"
    suffix = f"-{options.seeds}-seeds" * bool(options.seeds)
    destination = choose_destination(
        paper.name, experiment.data, budget, options.out, unusual, suffix
    )
    trained = obtain_models(
        list(jobs.values()),
        # The committed results and the shipped models change together, or not at all.
        ModelStore(paper.folder() / "models", publish=destination.committed),
        retrain=options.retrain,
        workers=experiment.workers,
        scheduler=options.scheduler,
        shortcut=shortcut_for(jobs.values(), options),
    )
    findings = experiment.evaluate(dict(zip(jobs, trained, strict=True)))
    tables = results.result_tables(paper.name, paper.folder(), findings, kind, budget)
    computed = Recomputed(tables, run_identity(experiment, jobs.values(), trained))
    out, stamp = destination.folder, results.stamp_of(kind, budget)
    # Other processors round differently, which must not show as a change to tracked files.
    unchanged = destination.committed and not computed.faults(out)
    if not unchanged:
        _write(out, paper, computed, findings, stamp, started)
    _show(PaperResults.read(paper.name, paper.folder(), out))
    took = duration(time.monotonic() - started)
    if unchanged:
        print(f"Recomputed in {took}. The tables, claims and figures in {out} agree, and are kept.")
    else:
        print(f"Wrote the tables, claims and figures to {out} in {took}.")
    return out


def _write(
    out: Path,
    paper: type[Experiment],
    computed: Recomputed,
    findings: Findings,
    stamp: str,
    started: float,
) -> None:
    for name, table in computed.tables.items():
        results.write_csv(out / name, table)
    comparison = computed.tables[results.COMPARISON]
    for name, text in results.table_pages(paper.name, paper.layouts, comparison, stamp).items():
        write_text(out / name, text)
    say("Drawing the figures.")
    findings.draw(gallery := Gallery(out, stamp))
    done = {"figures": gallery.captions, "elapsed_s": round(time.monotonic() - started, 1)}
    write_json(out / results.RECORD, environment() | computed.record | done)


def _show(paper: PaperResults) -> None:
    name = paper.name + f" ({paper.stamp})" * bool(paper.stamp)
    for grid in paper.grids.values():
        print(f"\n{name}\n{to_plain_text(grid, _WIDTH)}")
    for claim in paper.claims.query("holds != ''").to_dict("records"):
        line = f"{claim['holds']:<13} {claim['claim']} (section {claim['section']})"
        print(textwrap.fill(f"{line}. {gain_in_words(claim)}", _WIDTH, subsequent_indent=" " * 14))
    print("\n" + textwrap.fill(f"{name}, {verdict_summary(paper.comparison)}.", _WIDTH) + "\n")
    headings = ("The paper reports:", "We get:", "What we found:")
    for heading, text in zip(headings, answer(paper), strict=False):
        print(textwrap.fill(f"{heading:<19}{text}", _WIDTH, subsequent_indent=" " * 19))
    print()
