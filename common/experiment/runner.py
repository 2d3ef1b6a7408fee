"""Running one paper from data to files."""

import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from common.experiment import estimates, folders, printing, results, sweep_report
from common.experiment.answer import answer
from common.experiment.base import Experiment
from common.experiment.comparison import compare, places
from common.experiment.destination import Destination, project_folder
from common.experiment.drift import Recomputed
from common.experiment.findings import Score
from common.experiment.options import Models, Options, a123_notice, prepare
from common.experiment.paper_destination import (
    destination_of,
    files_of,
    has_edited_code,
    trial_folder,
)
from common.experiment.record import environment, run_identity
from common.experiment.stored import PaperResults
from common.experiment.style import Gallery
from common.experiment.tables import Grid, Layout, arrange
from common.experiment.upgrade import upgrade
from common.experiment.variants import Scorer
from common.support import devices
from common.support.console import duration, say
from common.support.file_sets import FileSet
from common.support.files import write_text

_HOW_TO_GET_DATA = (
    "run this again with a network, and it downloads the data. Or run `python -m reproductions "
    "data`, which names each file, the page that has it and the folder to save it into."
)


def reproduce(paper: type[Experiment], options: Options) -> Path | None:
    """Train or load the paper's models, score them and write its results. Returns the folder, which
    one table alone does not have."""
    paper.checked_changes(options.changes)
    if options.table is not None:
        _one_table(paper, options)
        return None
    if options.out:
        folders.results_in(options.out).require_free(files_of(paper))
    if paper.a123_tables and (notice := a123_notice(options, paper.folder() / "models")):
        say("First come the tables that do not need the A123 cell.")
        first = _all_tables(paper, replace(options, no_a123=True))
        if results.read_run_record(first)["data"] == "simulated":  # No download works.
            return first
        say(notice)
    return _all_tables(paper, options)


def _stamp(experiment: Experiment) -> str:
    return results.stamp_of(experiment.data.kind, experiment.budget, experiment.changes)


def _lacks_data(experiment: Experiment, options: Options) -> bool:
    """Then the stored results come first. A run with changes shows them in its own tables."""
    return options.data == "auto" and experiment.data.kind == "simulated" and not experiment.changes


def _our_comparison(experiment: Experiment) -> pd.DataFrame | None:
    """What a run with other settings is shown beside. An installed package has none."""
    path = project_folder(f"results/{experiment.name}") / results.COMPARISON
    return upgrade(path) if experiment.changes and path.exists() else None


def _table(
    experiment: Experiment, models: Models, layout: Layout, files: Mapping[str, FileSet]
) -> tuple[list[Score], Grid]:
    rows = places(experiment.folder(), {"table": layout.table})
    models.provide(rows)
    scores = experiment.scores(rows, layout.name)
    if files:
        estimates.write(files[layout.table], scores)
    about = experiment.name, experiment.folder(), scores, experiment.data.kind
    comparison = compare(*about, table=layout.table)
    return scores, arrange(comparison, layout, _our_comparison(experiment))


def _one_table(paper: type[Experiment], options: Options) -> None:
    table = estimates.rows_named(paper, table=options.table)[0].table
    (layout,) = (each for each in paper.layouts if each.table == table)
    if table not in paper.a123_tables:
        options = replace(options, no_a123=True)
    elif notice := a123_notice(options, paper.folder() / "models"):
        say(notice)
    experiment = prepare(paper, options)
    if _lacks_data(experiment, options):
        print(printing.stored(paper.name, paper.folder(), table)[0], flush=True)
    files: Mapping[str, FileSet] = {}
    if options.predictions:
        folder = options.out or trial_folder(experiment, options.seeds)
        files = estimates.files_in(folder, [layout], committed=False)
    _, grid = _table(experiment, Models(experiment, options), layout, files)
    print(printing.table(paper.name, _stamp(experiment), grid))


def _all_tables(paper: type[Experiment], options: Options) -> Path:
    started = time.monotonic()
    say(f"{paper.name}: reading the data.")
    experiment = prepare(paper, options)
    name, source, stamp = paper.name, paper.folder(), _stamp(experiment)
    is_edited = has_edited_code(experiment)
    destination = destination_of(experiment, options.out, options.seeds, is_edited)
    out, with_files = destination.folder, paper.layouts if options.predictions else ()
    files = estimates.files_in(out, with_files, destination.committed)
    stored_verdict = ""
    if _lacks_data(experiment, options):
        stored_tables, stored_verdict = printing.stored(name, source)
        print(f"{stored_tables}\n{stored_verdict}\n", flush=True)
    kind, budget, count = experiment.data.kind, experiment.budget, len(experiment.jobs())
    say(f"{name}: {kind} data, {budget} budget, {count} models, on {devices.in_words()}.")

    # The committed results and the shipped models change together, or not at all.
    models = Models(experiment, options, publish=destination.committed)
    if models.need_training:  # All at once, so that no core waits for a table's last model.
        models.provide()
    scores, grids = [], {}
    for layout in paper.layouts:
        own, grids[layout.file] = _table(experiment, models, layout, files)
        scores += own
        if not stored_verdict:
            print(printing.table(name, stamp, grids[layout.file]), flush=True)
    models.provide()
    done = _finish(experiment, models, scores, grids, destination, is_edited, options, started)

    found = PaperResults.read(name, source, out)
    if stored_verdict:
        print(printing.hanging("Demonstration:", f"{answer(found).we_get} Its files are in {out}."))
        print(printing.hanging("For measured data:", _HOW_TO_GET_DATA))
        print(f"\n{name} on the measured data ({printing.STORED})\n{stored_verdict}")
    else:
        print(printing.claims(found), done, "", printing.verdict(found), sep="\n")
    return out


def _finish(
    experiment: Experiment,
    models: Models,
    scores: list[Score],
    grids: dict[str, Grid],
    destination: Destination,
    is_edited: bool,
    options: Options,
    started: float,
) -> str:
    """Adds the claims, studies and figures to the tables, and says what became of the folder."""
    name, source, stamp = experiment.name, experiment.folder(), _stamp(experiment)
    scorer = Scorer(source, models.of, options.retrain)
    say("Testing the paper's claims.")
    findings = experiment.findings(
        scores, scorer if experiment.has_studies and not is_edited else None
    )
    if destination.committed:
        scorer.store()
    conditions = experiment.data.kind, experiment.budget, experiment.changes
    tables = results.result_tables(name, source, findings, *conditions)
    computed = Recomputed(tables, run_identity(experiment, findings))
    # Other processors round differently, which must not show as a change to tracked files.
    if destination.committed and not computed.faults(destination.folder):
        took = duration(time.monotonic() - started)
        return f"Recomputed in {took}. The files in {destination.folder} agree, and are kept."

    record = environment() | computed.record
    with folders.writing(destination.files, record) as out:
        for file, table in tables.items():
            results.write_csv(out / file, table)
        for file, text in results.table_pages(name, grids, stamp).items():
            write_text(out / file, text)
        say("Drawing the figures.")
        sweep_report.draw(tables[results.TRIED], gallery := Gallery(out, stamp))
        for draw in findings.figures:
            draw(gallery)
        record |= {"figures": gallery.captions, "elapsed_s": round(time.monotonic() - started, 1)}
    took = duration(record["elapsed_s"])
    return f"Wrote the tables, claims and figures to {destination.folder} in {took}."
