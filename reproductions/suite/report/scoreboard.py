"""The answer for each paper: first in words, then as counts."""

from typing import Any

import pandas as pd

from common.experiment.claims import INCONCLUSIVE, NO, YES
from common.experiment.comparison import is_reduced
from common.experiment.verdicts import (
    BASES,
    BETTER,
    MATCHES,
    NOT_RUN,
    POINTS_PER_UNIT,
    QUOTED,
    SYMBOLS,
    WORSE,
    in_words,
    verdict,
)
from reproductions.suite.report.content import PaperResults

# The header and the rows.
Board = tuple[list[str], list[list[str]]]
_JUDGED = (MATCHES, BETTER, WORSE)
_UNRECORDED = "Not recorded in results format 1."


def rows_where(table: pd.DataFrame, where: dict[str, Any]) -> pd.DataFrame:
    """A value may be a list of those allowed."""
    for column, wanted in where.items():
        allowed = wanted if isinstance(wanted, list) else [wanted]
        table = table[table[column].isin(list(map(str, allowed)))]
    return table


def mean_points(rows: pd.DataFrame, column: str) -> float:
    return float((rows[column].astype(float) * rows["unit"].map(POINTS_PER_UNIT)).mean())


def matches_as_printed(rows: pd.DataFrame) -> int:
    return sum(
        verdict(float(row["as_printed"]), float(row["published"]), row["metric"], row["unit"])
        == MATCHES
        for row in rows[rows["as_printed"] != ""].to_dict("records")
    )


def _headline_rows(paper: PaperResults) -> pd.DataFrame:
    rows = rows_where(paper.comparison, paper.record["headline"]["rows"])
    return rows[rows["verdict"].isin(_JUDGED)]


def _reproduces(paper: PaperResults) -> str:
    rows = _headline_rows(paper)
    if rows.empty:
        return "No verdict."
    matching, lower, higher = (int((rows["verdict"] == name).sum()) for name in _JUDGED)
    printed = (rows["as_printed"] != "").all()
    if matching == len(rows):
        departed = (rows["basis"] == "departed").any() and matches_as_printed(rows) < len(rows)
        answer = "Only with changed settings" if departed else "Yes"
    elif len(rows) in (lower, higher):
        answer = "No, our error is lower" if lower else "No"
    else:
        parts = {"match": matching, "miss lower": lower, "miss higher": higher}
        tally = ", ".join(f"{count} {word}" for word, count in parts.items() if count)
        answer = f"{'In part' if matching else 'No'} ({tally})"
    ours, theirs = (mean_points(rows, column) for column in ("reproduced", "published"))
    beside = f"; as printed, {mean_points(rows, 'as_printed'):.2f} %" if printed else ""
    title = paper.record["headline"]["title"]
    return f"{answer}. {title}: {ours:.2f} % against its {theirs:.2f} %{beside}."


def _basis(paper: PaperResults) -> str:
    rows = _headline_rows(paper)
    if rows.empty:
        return f"{paper.stamp.capitalize()}."
    basis = max(rows["basis"], key=BASES.index)
    seeds = int(rows["seeds"].astype(float).min())
    notes = [f"{seeds} seed{'s' * (seeds > 1)}", paper.stamp]
    notes += ["reduced budget"] * bool(is_reduced(rows).any() and not paper.stamp)
    rests_on = paper.record["headline"]["rests_on"]
    return f"{basis.capitalize()}: {rests_on}. {', '.join(filter(None, notes)).capitalize()}."


def _beats_baselines(paper: PaperResults) -> str:
    ranking = paper.claims[paper.claims["ranking"] == "yes"]
    words = {NO: "No", INCONCLUSIVE: "Inconclusive", NOT_RUN: "Not tested", YES: "Yes"}
    for holds, answer in words.items():  # The least favourable claim speaks for the paper.
        for claim in ranking[ranking["holds"] == holds].to_dict("records"):
            evidence = claim["evidence"][:1].upper() + claim["evidence"][1:]
            tally = f"comparisons: {claim['comparisons']}" * (
                holds != YES and "," in claim["comparisons"]
            )
            notes = "; ".join(filter(None, (tally, claim["conditions"])))
            return f"{answer}. {evidence}{f' ({notes})' * bool(notes)}."
    return "No verdict."


def answers(papers: list[PaperResults]) -> Board:
    """Each answer begins with its short form."""
    header = ["Paper", "Does its headline number reproduce?", "On what basis?"]
    questions = (_reproduces, _basis, _beats_baselines)
    rows = [
        [p.name, *(ask(p) if "headline" in p.record else _UNRECORDED for ask in questions)]
        for p in papers
    ]
    return [*header, "Does it beat its baselines?"], rows


def counts(papers: list[PaperResults]) -> Board:
    """Rows that are means of other rows, and circuit parameters, are left out."""

    def tally(values: pd.Series, names: tuple[str, ...]) -> str:
        return " / ".join(str((values == name).sum()) for name in names)

    def row(paper: PaperResults) -> list[str]:
        table = paper.comparison[paper.comparison["role"].isin(["proposed", "baseline"])]
        verdicts = table["verdict"]
        rest = {
            QUOTED: (verdicts == QUOTED).sum(),
            NOT_RUN: (verdicts == NOT_RUN).sum(),
            "on substitute data": (table["data"] == "substitute").sum(),
            "at a reduced budget": is_reduced(table).sum(),
        }
        return [
            paper.name,
            *(tally(verdicts[table["role"] == role], _JUDGED) for role in ("proposed", "baseline")),
            tally(paper.claims["holds"], (YES, NO, INCONCLUSIVE, NOT_RUN)),
            ", ".join(
                filter(None, [paper.stamp, *(f"{n} {word}" for word, n in rest.items() if n)])
            ),
        ]

    legend = " / ".join(f"{SYMBOLS[name]} {in_words(name)}" for name in _JUDGED)
    header = ["Paper", f"Proposed method: {legend}", "Baselines, likewise"]
    header += ["Claims: yes / no / inconclusive / not run", "Other numbers, and caveats"]
    return header, list(map(row, papers))
