"""What we found in a paper: the sentences of its `findings.md.jinja`, with their numbers filled in.

A sentence that rests on a verdict says so with `holds` or `given`. Then `check` and `report` fail
when that verdict changes.
"""

import contextlib
import traceback
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jinja2
import pandas as pd

from common.experiment import sweep_report
from common.experiment.claims import YES
from common.experiment.comparison import is_reduced, rows_where
from common.experiment.results import RESULTS_FORMAT_VERSION
from common.experiment.stored import PaperResults
from common.experiment.tables import arrange, to_markdown
from common.experiment.verdicts import BETTER, MATCHES, POINTS_PER_UNIT, WORSE, verdict
from common.support.errors import InputError

TEMPLATE = "findings.md.jinja"
_WITHOUT_A_TEMPLATE = {
    MATCHES: "This error matches the published one.",
    BETTER: "This error is lower than the published one.",
    WORSE: "This error is higher than the published one.",
}


class Answer(NamedTuple):
    """The first three are plain text, and the others Markdown."""

    reports: str
    we_get: str
    found: str
    # The top of the paper's README.
    readme: str = ""
    # For its page in `results/`.
    details: str = ""


def _some(rows: pd.DataFrame, asked: object) -> pd.DataFrame:
    if rows.empty:
        raise LookupError(f"they have no row for {asked}")
    return rows


def _points(rows: pd.DataFrame, column: str) -> pd.Series:
    return rows[column].astype(float) * rows["unit"].map(POINTS_PER_UNIT)


class Amount(float):
    """A number that a template can compare, and that prints with its unit."""

    def __new__(cls, value: Any, shown: str = "{:.2f} %") -> "Amount":
        amount = super().__new__(cls, value)
        amount.text = shown.format(float(value))
        return amount

    text: str

    def __str__(self) -> str:
        return self.text


def _vocabulary(paper: PaperResults) -> dict[str, Any]:
    """What a template may ask. Errors come back in percent, as the mean over the rows named."""

    def rows(**where: Any) -> pd.DataFrame:
        found = rows_where(paper.comparison, where)
        return _some(found[found["reproduced"] != ""], where)

    def error(column: str, metric: str = "rmse", summary: str = "mean", **where: Any) -> Amount:
        found = rows(metric=metric, **where)
        return Amount(_points(_some(found[found[column] != ""], where), column).agg(summary))

    def beside(table: str, down: Any = None, across: Any = None, **where: Any) -> str:
        """A table in Markdown, or those of its rows that `where` names."""
        layout = paper.layouts[table]
        layout = replace(layout, rows=down or layout.rows, columns=across or layout.columns)
        return to_markdown(arrange(rows_where(paper.comparison, where), layout))

    def tried(name: str, scored_on: str = "", metric: str = "rmse") -> Amount:
        """A variant's score, over the rows whose `scored_on` matches that pattern."""
        found = rows_where(paper.tried, {"reading": name, "metric": metric})
        found = _some(found[found["scored_on"].str.contains(scored_on)], (name, scored_on))
        unit = found["unit"].iloc[0]
        shown = "{:.2f} %" if unit == "%" else f"{{:.3g}} {unit}".removesuffix(" fraction^2")
        return Amount(found["value"].astype(float).mean(), shown)

    def claim(name: str, **expected: Any) -> pd.Series:
        """By its ID. `expected` has the columns that the surrounding words take for granted."""
        where = {"claim": paper.record["claims"].get(name), **expected}
        found = rows_where(pd.concat([paper.claims, paper.observations]), where)
        return _some(found, (name, expected)).iloc[0]

    def swept(change: str, **expected: Any) -> pd.Series:
        """A row of the sweep, such as "ours" or "batch_size=64"."""
        where = {"reading": change, **expected}
        return _some(rows_where(sweep_report.swept(paper.tried), where), where).iloc[0]

    def deciding(column: str) -> list[str]:
        """The swept settings that change the error's "verdict", or "holds" or "as_large"."""
        found = sweep_report.swept(paper.tried).query("value != ''")
        return list(found["setting"][found[column] != found[column].iloc[0]].unique())

    def given(condition: bool) -> str:
        """Adds no text, and fails if the sentence beside it would be untrue."""
        if not condition:
            raise LookupError("its condition is false")
        return ""

    def holds(name: str, answer: str = YES, **expected: Any) -> str:
        return given(claim(name, holds=answer, **expected) is not None)

    def table(file: str) -> pd.DataFrame:
        return pd.read_csv(paper.folder / file)

    errors = {"ours": "reproduced", "paper": "published", "printed": "as_printed"}
    functions = (rows, beside, tried, claim, swept, deciding, given, holds, table)
    return {
        **{name: partial(error, column) for name, column in errors.items()},
        **{function.__name__: function for function in functions},
        # Of a row that `claim` or `swept` gave: its RMSE, its ratio of errors with the interval,
        # and by how much that ratio lies from 1.
        "rmse": lambda row: Amount(row["value"]),
        "ratio": sweep_report.with_interval,
        "share": lambda row, column="ratio": Amount(100 * abs(1 - float(row[column])), "{:.0f} %"),
    }


def written(paper: PaperResults) -> Answer:
    """Raises if the results lack a row that a sentence needs, or contradict it."""
    loader = jinja2.FileSystemLoader(paper.source)
    template = jinja2.Environment(loader=loader, undefined=jinja2.StrictUndefined)
    try:
        page: Any = template.get_template(TEMPLATE).make_module(_vocabulary(paper))
    except (LookupError, jinja2.TemplateError) as error:
        frames = traceback.extract_tb(error.__traceback__)
        line = next((f.lineno for f in reversed(frames) if f.filename.endswith(TEMPLATE)), 1)
        raise InputError(
            f"The results no longer bear out line {line} of {paper.source / TEMPLATE}: {error}. "
            "Rewrite that sentence."
        ) from error
    reports, we_get, found = (" ".join(getattr(page, n).split()) for n in Answer._fields[:3])
    return Answer(reports, we_get, found, f"{page.readme.strip()}\n", f"{str(page).strip()}\n")


def has_own_words(paper: PaperResults) -> bool:
    """A paper's template speaks of its full run."""
    is_full = not paper.stamp and paper.record["format_version"] == RESULTS_FORMAT_VERSION
    return is_full and (paper.source / TEMPLATE).exists()


def answer(paper: PaperResults) -> Answer:
    """In the paper's own words where they fit these results, and else its headline alone."""
    if has_own_words(paper):
        with contextlib.suppress(InputError, OSError):
            return written(paper)
    headline = paper.record.get("headline")
    if not headline:
        return Answer("Not recorded in results format 1.", "", "See its tables and claims.")
    rows = rows_where(paper.comparison, headline["rows"]).query("reproduced != ''")
    if rows.empty:
        return Answer(f"{headline['title']}.", "Not run.", "No verdict.")
    theirs, ours = (_points(rows, name).mean() for name in ("published", "reproduced"))
    seeds = int(rows["seeds"].astype(float).min())
    notes = [f"{seeds} seed{'s' * (seeds > 1)}", paper.stamp]
    notes += ["reduced budget"] * bool(is_reduced(rows).any() and not paper.stamp)
    notes += ["substitute data"] * bool((rows["data"] == "substitute").any())
    found = _WITHOUT_A_TEMPLATE[verdict(ours, theirs, "rmse", "%")]
    return Answer(
        f"{headline['title']}: {theirs:.2f} %.",
        f"{ours:.2f} % ({', '.join(filter(None, notes))}).",
        found if rows["verdict"].all() else "No verdict.",
    )
