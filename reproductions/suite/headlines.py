"""The table that the check ends with: each paper's headline RMSE as published, and ours."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import pandas as pd

from common.experiment.comparison import is_reduced, rows_where
from common.experiment.drift import row_name
from common.experiment.findings import Headline
from common.experiment.results import COMPARISON
from common.experiment.tables import markdown_table
from common.experiment.verdicts import POINTS_BAND, POINTS_PER_UNIT, RELATIVE_BAND, WORSE, verdict

_HEADER = ("Paper", "Headline", "Published (%)", "Ours (%)", "Verdict")
_LEGEND = (
    f"Met: ours is lower, or higher by at most {100 * RELATIVE_BAND:g} % of the published error "
    f"or {POINTS_BAND:g} points.\n"
)


@dataclass(frozen=True)
class HeadlineError:
    """The means over the headline's rows, in points of SOC."""

    title: str
    published: float
    ours: float
    # The standard deviation over seeds.
    spread: float
    conditions: str
    verdict: str

    @classmethod
    def of(cls, headline: Headline, comparison: pd.DataFrame, known: Collection[str]) -> Self:
        """`known` names the rows that are rightly on the list of known misses."""
        rows = rows_where(comparison, headline.rows)
        rows = rows[rows["reproduced"] != ""]
        published, ours, spread = (
            (pd.to_numeric(rows[name]).fillna(0) * rows["unit"].map(POINTS_PER_UNIT)).mean()
            for name in ("published", "reproduced", "std")
        )
        missed = [row_name(COMPARISON, r) for r in rows.to_dict("records") if r["verdict"] == WORSE]
        if rows.empty:
            status = "not run"
        elif not set(missed) <= set(known):
            status = "missed"
        elif verdict(ours, published, "rmse", "%") == WORSE:
            status = "known miss"
        else:
            status = "met" + f", with a known miss in {len(missed)} of {len(rows)}" * bool(missed)
        conditions = ["one seed"] * bool((rows["seeds"] == "1").any())
        conditions += ["reduced budget"] * bool(is_reduced(rows).any())
        conditions += ["substitute data"] * bool((rows["data"] == "substitute").any())
        return cls(headline.title, published, ours, spread, ", ".join(conditions), status)

    def cells(self) -> list[str]:
        ours = f"{self.ours:.2f}" + f" ({self.conditions})" * bool(self.conditions)
        return [self.title, f"{self.published:.2f}", ours, self.verdict]


def table(headlines: Mapping[str, HeadlineError | None]) -> str:
    rows = [
        [paper, *(found.cells() if found else ["", "", "", "not checked"])]
        for paper, found in headlines.items()
    ]
    return f"{markdown_table(_HEADER, rows)}\n{_LEGEND}"


def add_to_job_summary(markdown: str) -> None:
    """On GitHub Actions, this variable names the page that a job's summary is made from."""
    if path := os.environ.get("GITHUB_STEP_SUMMARY"):
        with Path(path).open("a", encoding="utf-8") as summary:
            summary.write(markdown)
