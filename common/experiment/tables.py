"""A paper's tables in their own shape, each published number with ours beside it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from common.experiment.comparison import is_reduced
from common.experiment.verdicts import SYMBOLS

_HEADINGS = {"model": "Model", "train": "Train", "test": "Test", "temperature_c": "°C"}


@dataclass(frozen=True)
class Layout:
    """Which columns of `comparison.csv` name a table's rows, and which its columns."""

    table: str
    title: str
    rows: Sequence[str]
    columns: Sequence[str]

    @property
    def heading(self) -> str:
        return f"{'In the text' if self.table == 'text' else f'Table {self.table}'}: {self.title}"


@dataclass(frozen=True)
class Cell:
    published: str = ""
    ours: str = ""
    verdict: str = ""

    @property
    def ours_with_verdict(self) -> str:
        return f"{self.ours} {SYMBOLS.get(self.verdict, '')} {self.verdict}".strip()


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


def _ours(row: Any) -> str:
    if not row.reproduced:
        return ""
    decimals = max(len(row.published.partition(".")[2]), 2 if row.unit == "%" else 1)
    spread = f" ± {float(row.std):.{decimals}f}" if row.std else ""
    marks = "†" * row.reduced + "‡" * (row.data == "substitute")
    return f"{float(row.reproduced):.{decimals}f}{spread}{marks}"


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
        cells.setdefault(names, {})[heading] = Cell(row.published, _ours(row), row.verdict)

    footnotes = []
    if (table["std"] != "").any():
        seeds = pd.to_numeric(table["seeds"]).max()
        footnotes.append(f"± is the standard deviation over {seeds:.0f} seeds.")
    budgets = table[table["reduced"]][["epochs", "paper_epochs"]].drop_duplicates().to_numpy()
    footnotes += [
        f"† Reduced budget: {ours} of the paper's {full} epochs." for ours, full in budgets
    ]
    substitutes = table[table["data"] == "substitute"]["note"].unique()
    footnotes += [f"‡ Substitute data: {note}." for note in substitutes]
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
