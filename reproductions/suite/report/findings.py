"""Each paper's Findings: the words of its `findings.md.jinja`, with numbers from the results."""

from functools import partial
from typing import Any

import jinja2
import pandas as pd

from reproductions.suite import registry
from reproductions.suite.report.content import PaperResults
from reproductions.suite.report.scoreboard import matches_as_printed, mean_points, rows_where

TEMPLATE = "findings.md.jinja"


def _some(rows: pd.DataFrame, asked: object) -> pd.DataFrame:
    if rows.empty:
        raise LookupError(f"The results have no row for {asked}.")
    return rows


def _vocabulary(paper: PaperResults) -> dict[str, Any]:
    """What a template may ask. Errors come back in percent, as the mean over the rows named."""

    def compared(where: dict[str, Any]) -> pd.DataFrame:
        rows = rows_where(paper.comparison, where)
        return _some(rows[rows["reproduced"] != ""], where)

    def error(column: str, metric: str = "rmse", **where: Any) -> str:
        return f"{mean_points(compared(where | {'metric': metric}), column):.2f} %"

    def matches(**where: Any) -> str:
        rows = compared(where)
        return f"{(rows['verdict'] == 'matches').sum()} of {len(rows)}"

    def printed_matches(**where: Any) -> str:
        return f"{matches_as_printed(compared(where))} of {len(compared(where))}"

    def tried(reading: str, scored_on: str = "", metric: str = "rmse") -> str:
        rows = rows_where(paper.readings, {"reading": reading, "metric": metric})
        rows = _some(rows[rows["scored_on"].str.contains(scored_on)], (reading, scored_on))
        mean = rows["value"].astype(float).mean()
        unit = rows["unit"].iloc[0]
        return f"{mean:.2f} %" if unit == "%" else f"{mean:.3g} {unit}".removesuffix(" fraction^2")

    def claim(words: str) -> pd.Series:
        rows = pd.concat([paper.claims, paper.observations])
        return _some(rows[rows["claim"].str.contains(words, regex=False)], words).iloc[0]

    def table(file: str) -> pd.DataFrame:
        return pd.read_csv(paper.folder / file)

    errors = {"ours": "reproduced", "paper": "published", "printed": "as_printed"}
    return {name: partial(error, column) for name, column in errors.items()} | {
        function.__name__: function for function in (matches, printed_matches, tried, claim, table)
    }


def findings(paper: PaperResults) -> str:
    """Raises LookupError if the results lack a row that the text speaks of."""
    source = (registry.paper_folder(paper.name) / TEMPLATE).read_text(encoding="utf-8")
    template = jinja2.Template(source, undefined=jinja2.StrictUndefined)
    return str(template.render(_vocabulary(paper))).strip() + "\n"


def findings_if_any(paper: PaperResults) -> str:
    """The words were written for the full run, so a partial, quick or older one gets none."""
    if paper.stamp or paper.record["format_version"] == 1:
        return ""
    try:
        return findings(paper)
    except (LookupError, OSError):
        return ""
