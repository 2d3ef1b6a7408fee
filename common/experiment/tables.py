"""A paper's tables in their own shape, each published number with ours beside it."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from common.experiment.comparison import REDUCED, REFERENCE, SCORED, is_reduced
from common.experiment.verdicts import BASES, QUOTED, SYMBOLS, in_words

_HEADINGS = {"model": "Model", "train": "Train", "test": "Test", "temperature_c": "°C"}


@dataclass(frozen=True)
class Layout:
    """Which columns of `comparison.csv` name a table's rows, and which its columns."""

    table: str
    title: str
    rows: Sequence[str]
    columns: Sequence[str]

    @property
    def file(self) -> str:
        return "text.md" if self.table == "text" else f"table{self.table}.md"

    @property
    def heading(self) -> str:
        return f"{'In the text' if self.table == 'text' else f'Table {self.table}'}: {self.title}"


@dataclass(frozen=True)
class Cell:
    published: str = ""
    ours: str = ""
    verdict: str = ""
    # The verdict as a reader sees it.
    words: str = ""
    as_printed: str = ""

    @property
    def ours_with_verdict(self) -> str:
        beside = f" (as printed: {self.as_printed})" * bool(self.as_printed)
        return f"{self.ours} {SYMBOLS.get(self.verdict, '')} {self.words}{beside}".strip()


@dataclass(frozen=True)
class Grid:
    heading: str
    row_headings: list[str]
    column_headings: list[str]
    rows: list[tuple[list[str], list[Cell]]]
    footnotes: list[str]

    def flat(self) -> tuple[list[str], list[list[str]]]:
        """(header, rows) as plain text. A column that is all quoted has no `ours` beside it."""
        shown = self.has_ours()
        header = list(self.row_headings)
        for heading, ours in zip(self.column_headings, shown, strict=True):
            header += [f"{heading}, paper", "ours"] if ours else [f"{heading}, quoted"]
        body = []
        for names, cells in self.rows:
            body.append(list(names))
            for cell, ours in zip(cells, shown, strict=True):
                body[-1] += [cell.published, cell.ours_with_verdict][: 1 + ours]
        return header, body

    def has_ours(self) -> list[bool]:
        columns = zip(*(cells for _, cells in self.rows), strict=True)
        return [any(cell.ours or cell.verdict == "not run" for cell in cells) for cells in columns]


def _cell(row: Any) -> Cell:
    decimals = max(len(row.published.partition(".")[2]), 2 if row.unit == "%" else 1)
    ours, spread, as_printed = (
        text and f"{float(text):.{decimals}f}" for text in (row.reproduced, row.std, row.as_printed)
    )
    marks = "†" * row.reduced + "‡" * (row.data == "substitute")
    ours += f" ± {spread}" * bool(spread) + marks * bool(ours)
    words = "" if ours and row.verdict == QUOTED else in_words(row.verdict, row.metric)
    return Cell(row.published, ours, row.verdict, words, as_printed)


def _substitute(note: str) -> str:
    """What a note says of the data, without its reference and its budget."""
    parts = note.partition(REDUCED)[0].split("; ")
    return "; ".join(part for part in parts if part and not part.startswith(REFERENCE))


def _bases(table: pd.DataFrame) -> str:
    found = {basis: table["model"][table["basis"] == basis].unique() for basis in BASES}
    found = {basis: models for basis, models in found.items() if len(models)}
    if len(found) == 1:
        return next(iter(found))
    return "; ".join(f"{basis} for {', '.join(models)}" for basis, models in found.items())


def _label(row: Any, name: str) -> str:
    if name != "metric":
        return str(getattr(row, name))
    metric = row.metric.upper()
    return metric if row.unit.startswith("fraction") else f"{metric} ({row.unit})"


def arrange(comparison: pd.DataFrame, layout: Layout) -> Grid:
    table = comparison[comparison["table"] == layout.table]
    table = table.assign(reduced=is_reduced(table))
    cells: dict[tuple[str, ...], dict[str, Cell]] = {}
    headings: dict[str, None] = {}
    row: Any
    for row in table.itertuples():
        heading = " ".join(
            _label(row, name) + " °C" * (name == "temperature_c") for name in layout.columns
        )
        headings[heading] = None
        names = tuple(_label(row, name) for name in layout.rows)
        cells.setdefault(names, {})[heading] = _cell(row)

    parts = dict.fromkeys(part for note in table["note"] for part in note.split("; "))
    footnotes = [f"{part}." for part in parts if part.startswith(SCORED)]
    if bases := _bases(table):
        unmatched = ((table["basis"] == "departed") & (table["as_printed"] == "")).any()
        footnotes.append(f"Basis: {bases}." + " It has not been run as printed." * bool(unmatched))
    if (spread := table["std"] != "").any():
        seeds = " or ".join(sorted(set(table["seeds"][spread]), key=float))
        single = ((table["seeds"] == "1") & (table["epochs"] != "")).any()
        others = " The other networks have one seed." * bool(single)
        footnotes.append(f"± is the standard deviation over {seeds} seeds.{others}")
    elif (table["epochs"] != "").any():
        footnotes.append("One seed.")
    economies = [
        row["note"].partition(REDUCED)[2]
        or f"{row['epochs']} of the paper's {row['paper_epochs']} epochs"
        for row in table[table["reduced"]].to_dict("records")
    ]
    footnotes += [f"† Reduced budget: {economy}." for economy in dict.fromkeys(economies)]
    substitutes = table[table["data"] == "substitute"]["note"].map(_substitute).unique()
    footnotes += [f"‡ Substitute data: {note}." for note in substitutes]
    if ((table["verdict"] == QUOTED) & (table["reproduced"] != "")).any():
        footnotes.append(f"{SYMBOLS[QUOTED]} The paper quotes other work, so ours gets no verdict.")
    footnotes += [
        f"Not run: {note}." for note in table[table["verdict"] == "not run"]["note"].unique()
    ]
    return Grid(
        layout.heading,
        [_HEADINGS.get(name, name.capitalize()) for name in layout.rows],
        list(headings),
        [(list(names), [found.get(h, Cell()) for h in headings]) for names, found in cells.items()],
        footnotes,
    )


def markdown_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    def line(values: Sequence[object]) -> str:
        escaped = (str(value).replace("|", "\\|").replace("<", "&lt;") for value in values)
        return f"| {' | '.join(escaped)} |\n"

    return line(header) + "|---" * len(header) + "|\n" + "".join(map(line, rows))


def to_markdown(grid: Grid) -> str:
    return "\n".join([markdown_table(*grid.flat()), *(f"{note}\n" for note in grid.footnotes)])


def to_plain_text(grid: Grid, width: int = 100) -> str:
    """For a terminal. Columns that do not fit go on below, with the rows' names again."""

    def aligned(texts: list[str]) -> list[str]:
        return [text.ljust(max(map(len, texts))) for text in texts]

    def joined(*columns: list[str]) -> list[str]:
        return ["  ".join(parts) for parts in zip(*columns, strict=True)]

    row_names = zip(grid.row_headings, *(names for names, _ in grid.rows), strict=True)
    names = joined(*(aligned(["", *column]) for column in row_names))
    blocks = [names]
    for index, (heading, ours) in enumerate(
        zip(grid.column_headings, grid.has_ours(), strict=True)
    ):
        cells = [row[index] for _, row in grid.rows]
        pair = [aligned(["paper" if ours else "quoted", *(cell.published for cell in cells)])]
        pair += [aligned(["ours", *(cell.ours_with_verdict for cell in cells)])] * ours
        column = aligned([f"| {text}" for text in (heading, *joined(*pair))])
        if len(blocks[-1][0]) + 2 + len(column[0]) > width and blocks[-1] is not names:
            blocks.append(names)
        blocks[-1] = joined(blocks[-1], column)
    body = "\n\n".join("\n".join(line.rstrip() for line in block) for block in blocks)
    notes = [textwrap.fill(note, width) for note in grid.footnotes]
    return "\n".join([grid.heading, "", body, *notes, ""])
