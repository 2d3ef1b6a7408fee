"""What a benchmark writes: tables as CSV, Markdown, LaTeX and a web page, and its plots."""

import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from common.experiment import folders
from common.experiment.destination import Destination
from common.experiment.record import environment
from common.experiment.results import read_run_record, stamp_of, write_csv
from common.experiment.style import Gallery
from common.service.scenarios import ERRORS
from common.support.files import write_bytes, write_text
from reproductions.suite.benchmark import (
    figures,
    manuscript,
    opening,
    outside,
    predictions,
    ranking,
    scoring,
    summary,
)
from reproductions.suite.benchmark.protocol import STANDARD
from reproductions.suite.benchmark.scoring import COSTS, GROUP, Trace

LATEX, PAGE = "leaderboard.tex", "index.html"
FILES = (
    *("runs.csv", "leaderboard.csv", "headline.csv", "pairs.csv", outside.FILE, predictions.FILE),
    *("README.md", LATEX, "scenarios.tex", PAGE),
    *(
        f"{name}.{kind}"
        for name in ("error_against_cost", "best_and_worst")
        for kind in ("png", "pdf")
    ),
)


@dataclass(frozen=True, eq=False)
class Benchmark:
    """The tables are those of the CSV files of the same names, in points of SOC."""

    headline: pd.DataFrame
    leaderboard: pd.DataFrame
    runs: pd.DataFrame
    # For each of the user's estimators and each data set: how it compares with the best other.
    sentences: list[str]
    folder: Path
    pairs: pd.DataFrame

    def predictions(self) -> pd.DataFrame:
        """A row for each sample of each case, with the SOC as a fraction."""
        return pd.read_csv(self.folder / predictions.FILE)


def _write_pages(out: Path, record: Mapping[str, Any]) -> None:
    """From the folder's CSV files and its record."""
    runs, sentences = summary.read_runs(out), record.get("sentences", [])
    grids, paragraphs = summary.grids(runs, record, out), opening.paragraphs(runs, record)
    write_text(out / "README.md", summary.as_markdown(grids, opening=[*paragraphs, *sentences]))
    write_text(out / "scenarios.tex", manuscript.in_full(grids))
    source = Path(__file__).with_name("page.html.jinja").read_text(encoding="utf-8")
    page = jinja2.Template(source, autoescape=True, undefined=jinja2.StrictUndefined).render(
        summaries=grids,
        paragraphs=paragraphs,
        sentences=sentences,
        record={"own": [], "protocol": STANDARD} | dict(record),
    )
    write_text(out / PAGE, page)


def add_embedded_costs(destination: Destination, costs: pd.DataFrame) -> None:
    """To a benchmark's folder, where its tables then show them beside the errors."""
    record = read_run_record(destination.folder)
    with folders.writing(destination.files, record) as out:
        for name in filter(lambda name: (destination.folder / name).is_file(), FILES):
            shutil.copyfile(destination.folder / name, out / name)
        write_csv(out / summary.EMBEDDED, costs)
        _write_pages(out, record)


def write(
    destination: Destination,
    scores: pd.DataFrame,
    traces: Mapping[tuple[str, str], Sequence[Trace]],
    kept: Sequence[bytes],
    record: dict[str, Any],
) -> Benchmark:
    """`scores` has a row for each run and scenario, and `kept` the pieces of the predictions.
    Each data set and entrant in `traces` gets a sentence, and a plot if it has any."""
    record = environment() | record
    with folders.writing(destination.files, record) as out:
        # Another command measures these.
        costs = destination.folder / summary.EMBEDDED
        if costs.exists() and costs.name in destination.files.ours(destination.folder):
            shutil.copyfile(costs, out / costs.name)
        gallery = Gallery(
            out, stamp_of(record["data"], record["budget"]), with_pdf=not destination.committed
        )
        found = _write_into(gallery, scores, traces, kept, record)
        return replace(found, folder=destination.folder)


def _write_into(
    gallery: Gallery,
    scores: pd.DataFrame,
    traces: Mapping[tuple[str, str], Sequence[Trace]],
    kept: Sequence[bytes],
    record: dict[str, Any],
) -> Benchmark:
    out, stamp = gallery.folder, gallery.stamp
    scores = scores.reindex(columns=scores.columns.union([*COSTS, "rmse_sd"], sort=False))
    faults = scores[scores["leak"] != ""].groupby("estimator")["leak"].first()
    fault = scores["estimator"].map(lambda name: faults.get(name, "").partition(":")[0])
    scores = scores.assign(conditions=(f"{stamp}, " + fault).str.strip(", "))
    is_outside = scores["dataset"].isin(outside.PROTOCOLS)
    if is_outside.any():
        table = outside.table(scores[is_outside])
        write_csv(out / outside.FILE, table.assign(conditions=stamp) if stamp else table)
    scores = scores[~is_outside]
    runs = scores[
        [*GROUP, "run", *ERRORS, "coverage", "conditions", "seeds", "rmse_sd"]
    ].reset_index(drop=True)
    board, headline = scoring.leaderboard(scores), ranking.headlines(runs)
    conditions = scores.groupby("estimator")["conditions"].first()
    headline.insert(headline.shape[1] - 1, "conditions", headline["estimator"].map(conditions))
    for name, table in (("runs", runs), ("leaderboard", board), ("headline", headline)):
        write_csv(out / f"{name}.csv", table)
    pairs = ranking.pairs(runs, record["own"]).assign(conditions=stamp)
    if record["own"]:
        write_csv(out / "pairs.csv", pairs)
    if any(kept):
        write_bytes(out / predictions.FILE, predictions.whole(kept))

    budget = summary.budget_note(record["core_seconds_per_model"])
    figures.draw_costs(board, gallery, budget)
    if drawn := {key: own for key, own in traces.items() if own}:
        figures.draw_extremes(drawn, gallery, "" if record["own"] else budget)
    write_text(out / LATEX, manuscript.leaderboard(board, record))
    sentences = [
        ranking.against_the_best_other(runs[runs["dataset"] == dataset], name)
        for dataset, name in traces
    ]
    record |= {"figures": gallery.captions, "sentences": sentences}
    _write_pages(out, record)
    return Benchmark(headline, board.reset_index(drop=True), runs, sentences, out, pairs)
