"""A paper's tables with its own rows and columns, and ours beside each published number."""

import io
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from common.experiment.comparison import KEY, REDUCED, REFERENCE, SCORED, is_reduced
from common.experiment.verdicts import BETTER, LEGEND, MATCHES, NOT_RUN, QUOTED, SYMBOLS, WORSE

_HEADINGS = {"temperature_c": "°C"}
_FOLLOWING_THE_TEXT = "following the text exactly"


@dataclass(frozen=True)
class Layout:
    """Which columns of `comparison.csv` name a table's rows, and which its columns."""

    table: str
    title: str
    rows: Sequence[str]
    columns: Sequence[str]
    # A sentence on what was chosen with a test result known.
    disclosure: str = ""

    @property
    def file(self) -> str:
        return "text.md" if self.table == "text" else f"table{self.table}.md"

    @property
    def name(self) -> str:
        return "In the text" if self.table == "text" else f"Table {self.table}"


class Column(NamedTuple):
    """One column of the paper's table."""

    labels: tuple[str, ...]
    # By whose number it is, a text for each row.
    cells: dict[str, list[str]]


@dataclass(frozen=True)
class Grid:
    heading: str
    row_headings: list[str]
    row_names: list[tuple[str, ...]]
    columns: list[Column]
    footnotes: list[str]

    def flat(self) -> tuple[list[str], list[list[str]]]:
        """(header, rows), with one line of headings."""
        header, cells = list(self.row_headings), list[list[str]]()
        for labels, own in self.columns:
            first, *others = own
            header += [f"{' '.join(labels)}, {first}", *others]
            cells += own.values()
        return header, [[*names, *row] for names, *row in zip(self.row_names, *cells, strict=True)]


def _number(row: Any, column: str = "reproduced") -> str:
    decimals = max(len(row.published.partition(".")[2]), 2 if row.unit == "%" else 1)
    return getattr(row, column) and f"{float(getattr(row, column)):.{decimals}f}"


def _marked(row: Any) -> str:
    if row.verdict in (MATCHES, BETTER, WORSE):
        # A circuit parameter is stored as `worse` on either side of the band.
        side = BETTER if float(row.reproduced) < float(row.published) else WORSE
        return f"{_number(row)} {SYMBOLS[MATCHES if row.verdict == MATCHES else side]}"
    return NOT_RUN if row.verdict == NOT_RUN else _number(row)


def _label(row: Any, name: str) -> str:
    if name != "metric":
        return str(getattr(row, name))
    return row.metric.upper() + f" ({row.unit})" * (not row.unit.startswith("fraction"))


def arrange(comparison: pd.DataFrame, layout: Layout, ours: pd.DataFrame | None = None) -> Grid:
    """With `ours`, our stored comparison, the other one is a user's."""
    runs = {"ours": comparison} if ours is None else {"ours": ours, "yours": comparison}
    runs = {who: table[table["table"] == layout.table] for who, table in runs.items()}
    texts: dict[tuple[str, ...], dict[str, dict[tuple[str, ...], str]]] = {}
    row_names: dict[tuple[str, ...], None] = {}
    row: Any
    for who, table in runs.items():
        for row in table.itertuples():
            names = tuple(_label(row, name) for name in layout.rows)
            labels = (_label(row, n) + " °C" * (n == "temperature_c") for n in layout.columns)
            found = {"paper": row.published, who: _marked(row)}
            found[_FOLLOWING_THE_TEXT] = _number(row, "as_printed") * (ours is None)
            column, row_names[names] = texts.setdefault(tuple(labels), {}), None
            for whose in filter(found.get, found):
                column.setdefault(whose, {})[names] = found[whose]
    columns = [
        Column(labels, {who: [own.get(n, "") for n in row_names] for who, own in column.items()})
        for labels, column in texts.items()
    ]
    is_marked = any(t["verdict"].isin([MATCHES, BETTER, WORSE]).any() for t in runs.values())
    notes = [
        note for who, table in runs.items() for note in _footnotes(table, who.capitalize(), layout)
    ]
    return Grid(
        f"{layout.name}: {layout.title}",
        [_HEADINGS.get(name, name.capitalize()) for name in layout.rows],
        list(row_names),
        columns,
        list(dict.fromkeys([LEGEND] * is_marked + notes)),
    )


def _footnotes(table: pd.DataFrame, who: str, layout: Layout) -> Iterator[str]:
    computed = table[table["reproduced"] != ""]

    def which(rows: pd.DataFrame, among: pd.DataFrame = computed) -> str:
        """Names them by the first column that tells them from the others."""
        for name in KEY[1:]:
            if not among.drop(rows.index)[name].isin(rows[name]).any() and len(rows) < len(among):
                listed = " and ".join(", ".join(rows[name].unique()).rsplit(", ", 1))
                return f" at {listed} °C" if name == "temperature_c" else f" for {listed}"
        return " in part" * (len(rows) < len(among))

    for seeds, rows in computed[computed["std"] != ""].groupby("seeds"):
        most = _number(next(rows.loc[[rows["std"].astype(float).idxmax()]].itertuples()), "std")
        spread = f", with a standard deviation of up to {most}" * (rows["unit"].nunique() == 1)
        yield f"{who} is the mean of {seeds} seeds{which(rows)}{spread}."
    if len(single := computed.query("seeds == '1' and epochs != ''")):
        has_more = (computed["std"] != "").any()
        yield f"{who} has one seed{which(single) * bool(has_more)}."
    parts = dict.fromkeys(part for note in table["note"] for part in note.split("; "))
    yield from (f"{part}." for part in parts if part.startswith(SCORED))
    if len(fitted := computed.query("basis == 'fitted'")):
        yield layout.disclosure or f"A setting{which(fitted)} was chosen with a test result known."
    if len(departed := computed.query("basis == 'departed'")):
        yield f"{who} departs from the paper's text{which(departed)}."
    reduced = computed[is_reduced(computed)]
    economies = reduced["note"].str.partition(REDUCED)[2] if len(reduced) else reduced["note"]
    epochs = reduced["epochs"] + " of the paper's " + reduced["paper_epochs"] + " epochs"
    for economy, rows in reduced.groupby(economies.where(economies != "", epochs)):
        yield f"{who} has a reduced budget{which(rows)}: {economy}."
    swapped = computed.query("data == 'substitute'")
    for note, rows in swapped.groupby(swapped["note"].map(_of_the_data)):
        yield f"{who} is on substitute data{which(rows)}: {note}."
    if len(quoted := table.query(f"verdict == '{QUOTED}'")):
        yield f"The paper's numbers{which(quoted, table)} are from other work, so we give no mark."
    for note in table.query(f"verdict == '{NOT_RUN}'")["note"].unique():
        yield f"Not run: {note}."


def _of_the_data(note: str) -> str:
    """A note without its reference and its budget."""
    parts = note.partition(REDUCED)[0].split("; ")
    return "; ".join(part for part in parts if part and not part.startswith(REFERENCE))


def markdown_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    def line(values: Sequence[object]) -> str:
        escaped = (str(value).replace("|", "\\|").replace("<", "&lt;") for value in values)
        return f"| {' | '.join(escaped)} |\n"

    return line(header) + "|---" * len(header) + "|\n" + "".join(map(line, rows))


def to_markdown(grid: Grid) -> str:
    return f"{markdown_table(*grid.flat())}\n{' '.join(grid.footnotes)}\n"


def _block(grid: Grid, columns: Iterable[Column]) -> list[str]:
    table = Table(*grid.row_headings, box=box.ASCII2, show_edge=False, pad_edge=False)
    cells: list[list[str]] = []
    for labels, own in columns:
        for place, whose in enumerate(own):
            above = () if place else labels
            table.add_column("\n".join([*above, textwrap.fill(whose, 10)]))
        cells += own.values()
    for names, *row in zip(grid.row_names, *cells, strict=True):
        table.add_row(*names, *row)
    Console(file=(text := io.StringIO()), width=999, markup=False, emoji=False).print(table, "")
    return [line.rstrip() for line in text.getvalue().splitlines()]


def to_plain_text(grid: Grid, width: int = 100) -> str:
    """For a terminal. A table that is too wide makes a block for each of its upper headings."""
    lines = _block(grid, grid.columns)
    if max(map(len, lines)) > width:
        groups = groupby(grid.columns, lambda column: column.labels[0])
        lines = [line for _, columns in groups for line in _block(grid, columns)]
    heading, notes = (textwrap.fill(t, width) for t in (grid.heading, " ".join(grid.footnotes)))
    return "\n".join([heading, "", *lines, notes, ""])
