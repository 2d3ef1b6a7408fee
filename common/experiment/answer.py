"""What we found in a paper: the words of its `findings.md.jinja`, with numbers from the results."""

import contextlib
from functools import partial
from typing import Any, NamedTuple

import jinja2
import pandas as pd

from common.experiment.claims import INCONCLUSIVE, NO, YES
from common.experiment.comparison import is_reduced, rows_where
from common.experiment.results import RESULTS_FORMAT_VERSION
from common.experiment.stored import PaperResults
from common.experiment.verdicts import BETTER, MATCHES, POINTS_PER_UNIT, WORSE

TEMPLATE = "findings.md.jinja"


class Answer(NamedTuple):
    """The first four are plain text, and `findings` is Markdown."""

    reports: str
    we_get: str
    found: str
    did: str = ""
    findings: str = ""


def _some(rows: pd.DataFrame, asked: object) -> pd.DataFrame:
    if rows.empty:
        raise LookupError(f"The results have no row for {asked}.")
    return rows


def _points(rows: pd.DataFrame, column: str) -> pd.Series:
    return rows[column].astype(float) * rows["unit"].map(POINTS_PER_UNIT)


def _vocabulary(paper: PaperResults) -> dict[str, Any]:
    """What a template may ask. Errors come back in percent, as the mean over the rows named."""

    def rows(**where: Any) -> pd.DataFrame:
        found = rows_where(paper.comparison, where)
        return _some(found[found["reproduced"] != ""], where)

    def error(column: str, metric: str = "rmse", summary: str = "mean", **where: Any) -> str:
        found = rows(metric=metric, **where)
        return f"{_points(_some(found[found[column] != ''], where), column).agg(summary):.2f} %"

    def matches(**where: Any) -> str:
        return f"{(rows(**where)['verdict'] == MATCHES).sum()} of {len(rows(**where))}"

    def tried(reading: str, scored_on: str = "", metric: str = "rmse") -> str:
        found = rows_where(paper.readings, {"reading": reading, "metric": metric})
        found = _some(found[found["scored_on"].str.contains(scored_on)], (reading, scored_on))
        mean, unit = found["value"].astype(float).mean(), found["unit"].iloc[0]
        return f"{mean:.2f} %" if unit == "%" else f"{mean:.3g} {unit}".removesuffix(" fraction^2")

    def claim(words: str, **expected: Any) -> pd.Series:
        """`expected` has the answers that the surrounding words take for granted."""
        found = pd.concat([paper.claims, paper.observations])
        found = found[found["claim"].str.contains(words, regex=False)]
        return _some(rows_where(found.head(1), expected), (words, expected)).iloc[0]

    def ratio(words: str, **expected: Any) -> str:
        numbers = claim(words, **expected)[["ratio", "ratio_low", "ratio_high"]]
        return "{:.2f} ({:.2f} to {:.2f})".format(*map(float, _some(numbers[numbers != ""], words)))

    def share(words: str, column: str = "ratio", **expected: Any) -> str:
        """How much lower or higher the error is."""
        return f"{abs(1 - float(claim(words, **expected)[column])):.0%}".replace("%", " %")

    def table(file: str) -> pd.DataFrame:
        return pd.read_csv(paper.folder / file)

    errors = {"ours": "reproduced", "paper": "published", "printed": "as_printed"}
    functions = (rows, matches, tried, claim, ratio, share, table)
    return {name: partial(error, column) for name, column in errors.items()} | {
        function.__name__: function for function in functions
    }


def written(paper: PaperResults) -> Answer:
    """Raises LookupError if the results lack a row that the words need, or contradict them."""
    source = (paper.source / TEMPLATE).read_text(encoding="utf-8")
    page = jinja2.Template(source, undefined=jinja2.StrictUndefined).make_module(_vocabulary(paper))
    parts = (" ".join(getattr(page, name).split()) for name in Answer._fields[:-1])
    return Answer(*parts)._replace(findings=str(page).strip() + "\n")


def _counted(values: pd.Series, words: dict[str, str]) -> str:
    counts = values.value_counts()
    return ", ".join(f"{text}: {counts[name]}" for name, text in words.items() if name in counts)


def _from_the_tables(paper: PaperResults) -> Answer:
    headline = paper.record.get("headline")
    if not headline:
        return Answer("Not recorded in results format 1.", "", "See its tables and claims below.")
    rows = rows_where(paper.comparison, headline["rows"])
    rows = rows[rows["reproduced"] != ""]
    if rows.empty:
        return Answer(f"{headline['title']}.", "Not run.", "No verdict.")
    seeds = int(rows["seeds"].astype(float).min())
    notes = [f"{seeds} seed{'s' * (seeds > 1)}", paper.stamp]
    notes += ["reduced budget"] * bool(is_reduced(rows).any() and not paper.stamp)
    notes += ["substitute data"] * bool((rows["data"] == "substitute").any())
    numbers = {MATCHES: "as published", BETTER: "lower", WORSE: "higher"}
    leads = {YES: "confirmed", NO: "contradicted", INCONCLUSIVE: "undecided"}
    found = {
        "Our errors behind that mean are": _counted(rows["verdict"], numbers),
        "Its claimed leads are": _counted(paper.claims.query("ranking == 'yes'")["holds"], leads),
        "Our result rests on": headline.get("rests_on"),
    }
    return Answer(
        f"{headline['title']}: {_points(rows, 'published').mean():.2f} %.",
        f"{_points(rows, 'reproduced').mean():.2f} % ({', '.join(filter(None, notes))}).",
        " ".join(f"{start} {text}." for start, text in found.items() if text) or "No verdict.",
    )


def answer(paper: PaperResults) -> Answer:
    """The paper's own words fit its full run. Any other run gets a summary of its tables."""
    if not paper.stamp and paper.record["format_version"] == RESULTS_FORMAT_VERSION:
        with contextlib.suppress(LookupError, OSError):
            return written(paper)
    return _from_the_tables(paper)


def gain_in_words(claim: dict[Any, Any]) -> str:
    """A row of `claims.csv`: our ratio of errors beside the paper's, if it is a claimed gain."""
    if not claim["ratio"]:
        return ""
    text = f"Ratio {float(claim['ratio']):.2f}"
    if claim["ratio_low"]:
        text += f" ({float(claim['ratio_low']):.2f} to {float(claim['ratio_high']):.2f})"
    if claim["published_ratio"]:
        sizes = {YES: ": the gain is as large", NO: ": the gain is not as large"}
        text += f" against the paper's {float(claim['published_ratio']):.2g}"
        text += sizes.get(claim["as_large"], "")
    return f"{text}."
