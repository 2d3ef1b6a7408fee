"""Running one paper from data to files."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, TypeVar

from common.datasets import calce_a123
from common.datasets.folder import DataFolder
from common.datasets.registry import A123, SIZES_MB, data_files
from common.datasets.sources import Data, MeasuredData, SimulatedData
from common.experiment import dependence, folders, printing, results
from common.experiment.answer import answer
from common.experiment.base import Budget, Experiment
from common.experiment.destination import Destination
from common.experiment.drift import Recomputed
from common.experiment.findings import Findings
from common.experiment.paper_destination import destination_of, files_of, has_edited_code
from common.experiment.record import environment, run_identity
from common.experiment.side_studies import SideStudies
from common.experiment.stored import PaperResults
from common.experiment.style import Gallery
from common.support import devices
from common.support.console import duration, say
from common.support.errors import MissingDataError
from common.support.files import write_text
from common.sweeps.job import Job
from common.sweeps.jobs import obtain_models
from common.sweeps.pools import core_count
from common.sweeps.store import ModelStore

DataChoice = Literal["auto", "measured", "simulated"]
_HOW_TO_GET_DATA = (
    "run this again with a network, and it downloads the data. Or run `python -m reproductions "
    "data`, which names each file, the page that has it and the folder to save it into."
)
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


def reproduce(paper: type[Experiment], options: Options) -> Path:
    """Train or load the paper's models, score them and write its results. Returns the folder."""
    paper.checked_changes(options.changes)
    if options.out:
        folders.results_in(options.out).require_free(files_of(paper))
    if paper.uses_a123 and (notice := a123_notice(options, paper.folder() / "models")):
        say("First come the tables that do not need the A123 cell.")
        first = _reproduce(paper, replace(options, no_a123=True))
        if results.read_run_record(first)["data"] == "simulated":  # No download works.
            return first
        say(notice)
    return _reproduce(paper, options)


def _reproduce(paper: type[Experiment], options: Options) -> Path:
    started = time.monotonic()
    say(f"{paper.name}: reading the data.")
    experiment = prepare(paper, options)
    is_edited = has_edited_code(experiment)
    side_studies = SideStudies(experiment, is_wanted=not is_edited)
    destination = destination_of(experiment, options.out, options.seeds, is_edited)
    lacks_data = options.data == "auto" and experiment.data.kind == "simulated"
    stored_tables = stored_verdict = ""
    if lacks_data and not experiment.changes:
        stored_tables, stored_verdict = printing.stored(paper.name, paper.folder())
        print(f"{stored_tables}\n{stored_verdict}", flush=True)
    is_kept = _compute(experiment, side_studies, options, destination, started)
    out, took = destination.folder, duration(time.monotonic() - started)
    found = PaperResults.read(paper.name, paper.folder(), out)
    if stored_verdict:
        print(printing.hanging("Demonstration:", f"{answer(found).we_get} Its files are in {out}."))
        print(f"\n{paper.name} on the measured data ({printing.STORED})\n{stored_verdict}")
        print(printing.hanging("To recompute that:", _HOW_TO_GET_DATA))
        return out
    print(printing.tables(found, found.stamp), printing.verdict(found), sep="\n")
    if is_kept:
        print(f"Recomputed in {took}. The tables, claims and figures in {out} agree, and are kept.")
    else:
        print(f"Wrote the tables, claims and figures to {out} in {took}.")
    return out


def _compute(
    experiment: Experiment,
    side_studies: SideStudies,
    options: Options,
    destination: Destination,
    started: float,
) -> bool:
    """Returns whether the folder held these results already."""
    name, source, changes = experiment.name, experiment.folder(), experiment.changes
    kind, budget, jobs = experiment.data.kind, experiment.budget, experiment.jobs()
    say(f"{name}: {kind} data, {budget} budget, {len(jobs)} models, on {devices.in_words()}.")

    def obtain(wanted: Sequence[Job], are_side_jobs: bool = False) -> list[Any]:
        return obtain_models(
            wanted,
            # The committed results and the shipped models change together, or not at all.
            ModelStore(source / "models", publish=destination.committed and not are_side_jobs),
            retrain=options.retrain,
            workers=options.jobs,
            scheduler=options.scheduler,
            shortcut=shortcut_for(wanted, options),
            may_diverge=are_side_jobs,
        )

    trained = obtain(list(jobs.values()))

    def side_models(wanted: Sequence[Job]) -> list[Any]:
        """Even --retrain must not train a table's model twice."""
        found = {job.key: model for job, model in zip(jobs.values(), trained, strict=True)}
        new = [job for job in wanted if job.key not in found]
        found |= zip((job.key for job in new), obtain(new, are_side_jobs=True), strict=True)
        return [found[job.key] for job in wanted]

    side_scores = side_studies.scores(side_models, options.retrain, destination.committed)
    findings = experiment.evaluate(
        dict(zip(jobs, map(experiment.as_changed, trained), strict=True))
    )
    findings = side_studies.added_to(findings, side_scores)
    if experiment.departures:
        findings = findings.departed()
    tables = results.result_tables(name, source, findings, kind, budget, changes)
    computed = Recomputed(tables, run_identity(experiment, jobs.values(), trained))
    # Other processors round differently, which must not show as a change to tracked files.
    if destination.committed and not computed.faults(destination.folder):
        return True
    stamp = results.stamp_of(kind, budget, changes)
    _write(destination, type(experiment), computed, findings, stamp, started)
    return False


def _write(
    destination: Destination,
    paper: type[Experiment],
    computed: Recomputed,
    findings: Findings,
    stamp: str,
    started: float,
) -> None:
    record = environment() | computed.record
    pages = results.table_pages(
        paper.name, paper.layouts, computed.tables[results.COMPARISON], stamp
    )
    with folders.writing(destination.files, record) as out:
        for name, table in computed.tables.items():
            results.write_csv(out / name, table)
        for name, text in pages.items():
            write_text(out / name, text)
        say("Drawing the figures.")
        dependence.draw(computed.tables[results.READINGS], gallery := Gallery(out, stamp))
        findings.draw(gallery)
        record |= {"figures": gallery.captions, "elapsed_s": round(time.monotonic() - started, 1)}
