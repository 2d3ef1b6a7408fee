"""What a benchmark writes: tables as CSV, Markdown, LaTeX and a web page, and its plots."""

import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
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
from common.support.console import say
from common.support.files import write_bytes, write_text
from reproductions.suite.benchmark import figures, manuscript, opening, outside, ranking, summary
from reproductions.suite.benchmark.scoring import COSTS, GROUP, PREDICTIONS_HEADER, Key, Scored

_LATEX, _PAGE, _PREDICTIONS = "leaderboard.tex", "index.html", "predictions.csv.gz"
FILES = (
    *("runs.csv", "leaderboard.csv", "headline.csv", "pairs.csv", outside.FILE, _PREDICTIONS),
    *("README.md", _LATEX, "scenarios.tex", _PAGE),
    *("error_against_cost.png", "best_and_worst.png"),
    *("error_against_cost.pdf", "best_and_worst.pdf"),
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
        return pd.read_csv(self.folder / _PREDICTIONS)


def show(result: Benchmark, record: Mapping[str, Any]) -> None:
    for table in summary.rankings(result.runs, record):
        text = pd.DataFrame(table.rows, columns=table.header).to_string(index=False)
        print(f"{table.heading}\n{text}\n")
    print(f"RMSE in points of SOC. {summary.conditions_of(record)}", *result.sentences, sep="\n")
    print(f"Wrote {result.folder}: see {_PAGE} and {_LATEX}.")


def _write_pages(out: Path, record: Mapping[str, Any]) -> None:
    """From the folder's CSV files and its record."""
    runs = summary.read_runs(out)
    tables = summary.grids(runs, record, out)
    paragraphs = [*opening.paragraphs(runs, record), *record.get("sentences", [])]
    write_text(out / "README.md", summary.as_markdown(tables, opening=paragraphs))
    write_text(out / "scenarios.tex", manuscript.in_full(tables))
    source = Path(__file__).with_name("page.html.jinja").read_text(encoding="utf-8")
    page = jinja2.Template(source, autoescape=True)
    write_text(out / _PAGE, page.render(tables=tables, paragraphs=paragraphs, record=record))


def add_embedded_costs(destination: Destination, costs: pd.DataFrame) -> None:
    """To a benchmark's folder, where its pages then show them."""
    record = read_run_record(destination.folder)
    with folders.writing(destination.files, record) as out:
        for name in filter(lambda name: (destination.folder / name).is_file(), FILES):
            shutil.copyfile(destination.folder / name, out / name)
        write_csv(out / summary.EMBEDDED, costs)
        _write_pages(out, record)


def write(
    destination: Destination,
    scores: pd.DataFrame,
    plotted: Mapping[Key, Sequence[Scored]],
    predictions: bytes,
    record: dict[str, Any],
) -> Benchmark:
    """`scores` has a row for each data set, method, scenario and run."""
    stamp, own = stamp_of(record["data"], record["budget"]), record["own"]
    conditions = dict.fromkeys(scores["estimator"], stamp)
    for name, leak in scores[scores["leak"] != ""].groupby("estimator")["leak"].first().items():
        say(f"Warning: {name} gets no rank. It is {leak}.")
        conditions[name] = f"{stamp}, {leak.partition(':')[0]}".removeprefix(", ")
    scores = scores.reindex(columns=scores.columns.union([*COSTS, "rmse_sd"], sort=False))
    scores["conditions"] = scores["estimator"].map(conditions)
    is_outside = scores["dataset"].isin(outside.PROTOCOLS)
    ours = scores[~is_outside].reset_index(drop=True)
    runs = ours[[*GROUP, "run", *ERRORS, "coverage", "conditions", "seeds", "rmse_sd"]]
    board, headline = ranking.leaderboard(ours), ranking.headlines(runs)
    headline.insert(headline.shape[1] - 1, "conditions", headline["estimator"].map(conditions))
    pairs = ranking.pairs(runs, own).assign(conditions=stamp)
    record = environment() | record | {"sentences": ranking.sentences(headline, pairs)}

    with folders.writing(destination.files, record) as out:
        for name, table in (("runs", runs), ("leaderboard", board), ("headline", headline)):
            write_csv(out / f"{name}.csv", table)
        if own:
            write_csv(out / "pairs.csv", pairs)
        if is_outside.any():
            table = outside.table(scores[is_outside])
            write_csv(out / outside.FILE, table.assign(conditions=stamp) if stamp else table)
        if predictions:
            write_bytes(out / _PREDICTIONS, PREDICTIONS_HEADER + predictions)
        # Another command measures these.
        costs = destination.folder / summary.EMBEDDED
        if costs.exists() and costs.name in destination.files.ours(destination.folder):
            shutil.copyfile(costs, out / costs.name)
        gallery = Gallery(out, stamp, with_pdf=not destination.committed)
        figures.draw_costs(board, gallery, summary.budget_note(record))
        if plotted:
            figures.draw_extremes(plotted, gallery, "" if own else summary.budget_note(record))
        record["figures"] = gallery.captions
        write_text(out / _LATEX, manuscript.leaderboard(board, record))
        _write_pages(out, record)
    return Benchmark(headline, board, runs, record["sentences"], destination.folder, pairs)
