"""The answer for each paper: first in words, then as counts."""

import re

import pandas as pd

from common.experiment.answer import answer
from common.experiment.claims import INCONCLUSIVE, NO, YES
from common.experiment.comparison import is_reduced
from common.experiment.stored import PaperResults
from common.experiment.verdicts import NOT_RUN, QUOTED, SYMBOLS

# The header and the rows.
Board = tuple[list[str], list[list[str]]]
_FIRST_SENTENCE = re.compile(r"^.*?\.(?= |$)")


def answers(papers: list[PaperResults], names: list[str]) -> Board:
    """In Markdown. `names` are the rows' first cells."""
    rows = [[name, *answer(paper)[:3]] for name, paper in zip(names, papers, strict=True)]
    for row in rows:
        row[-1] = _FIRST_SENTENCE.sub(r"**\g<0>**", row[-1])
    return ["Paper", "The paper reports", "We get", "Does it hold?"], rows


def counts(papers: list[PaperResults]) -> Board:
    """Rows that are means of other rows, and circuit parameters, are left out."""

    def tally(values: pd.Series, *names: str) -> list[str]:
        return [str((values == name).sum()) for name in names]

    def row(paper: PaperResults) -> list[str]:
        table = paper.comparison[paper.comparison["role"].isin(["proposed", "baseline"])]
        verdicts = table["verdict"]
        rest = {
            "quoted from other work": (verdicts == QUOTED).sum(),
            NOT_RUN: (verdicts == NOT_RUN).sum(),
            "on substitute data": (table["data"] == "substitute").sum(),
            "at a reduced budget": is_reduced(table).sum(),
        }
        notes = [paper.stamp, *(f"{n} {words}" for words, n in rest.items() if n)]
        return [
            paper.name,
            *tally(verdicts[table["role"] == "proposed"], *SYMBOLS),
            *tally(verdicts[table["role"] == "baseline"], *SYMBOLS),
            *tally(paper.claims["holds"], YES, NO, INCONCLUSIVE),
            ", ".join(filter(None, notes)),
        ]

    numbers = [
        f"{whose} {mark}" for whose in ("Its method", "Baselines") for mark in SYMBOLS.values()
    ]
    claims = ["Claims that hold", "that fail", "that we cannot tell"]
    return ["Paper", *numbers, *claims, "Of its numbers"], list(map(row, papers))
