"""Finding the table in a text: its header, delimiter, units row and data rows."""

import csv
import io
import itertools
import re
import warnings
from dataclasses import dataclass, replace

import pandas as pd

from common.errors import InputError
from common.logs.header import REQUIRED, Column, Header, recognise
from common.logs.numbers import MISSING, decimal_mark
from common.logs.options import DecimalMark, ReadOptions
from common.logs.units import FACTORS, plain

_PREAMBLE_LINES = 2000
_SAMPLED_LINES = 1000
_LONGEST_LINE = 1 << 16
_SPACES = " "
_DELIMITERS = ("\t", ";", ",", "|", _SPACES)


class NoHeaderError(InputError):
    def __init__(self, message: str, recognised: int) -> None:
        super().__init__(message)
        self.recognised = recognised


@dataclass(frozen=True, eq=False)
class Table:
    header: Header
    # The recognised columns by position. The index is the row's number in the file, from 1.
    cells: pd.DataFrame
    decimal: DecimalMark | None


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == _SPACES:  # A unit that stands apart belongs to the name before it.
        line = re.sub(r"\s+(?=[(\[/])|(?<=/)\s+", "", line.strip())
        if re.search(r"\S \S", line) and "  " in line:
            return re.split(" {2,}", line)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _with_units(titles: list[str], below: list[str]) -> list[str] | None:
    """The titles joined with the next row, if that is a row of units."""
    units = [plain(cell) for cell in below]
    known = sum(any(unit in FACTORS[quantity] for quantity in REQUIRED) for unit in units)
    if known < 2 or sum(bool(re.match(r"\s*[-+]?\d", cell)) for cell in below) > 1:
        return None
    pairs = itertools.zip_longest(titles, below[: len(titles)], fillvalue="")
    return [
        f"{title} [{unit.strip(' []()')}]"
        if plain(unit) and not Column.parse(0, title).unit
        else title
        for title, unit in pairs
    ]


def _find_header(lines: list[str], options: ReadOptions) -> tuple[int, str, Header]:
    """(the header's line from 0, the delimiter, the header)."""
    nearest: Header | None = None
    for (number, line), delimiter in itertools.product(enumerate(lines), _DELIMITERS):
        if delimiter not in line or not re.search(r"(?![eE])[^\W\d]", line):
            continue
        header = recognise(_split(line, delimiter), options)
        if not header.missing and (delimiter != _SPACES or _numbers_follow(lines[number + 1 :])):
            return number, delimiter, header
        if header.missing and delimiter != _SPACES:
            nearest = min(nearest or header, header, key=lambda h: len(h.missing))
    if nearest is None:
        raise NoHeaderError("no header row with time, voltage and current was found.", 0)
    quantity = nearest.missing[0]
    titles = ", ".join(repr(column.title[:40]) for column in nearest.columns[:20])
    wanted = getattr(options, f"{quantity}_column")
    cause = f"no column is called {wanted!r}" if wanted else f"no {quantity} column was recognised"
    message = f"{cause} among {titles}. Name it with --{quantity}-column."
    raise NoHeaderError(message, len(REQUIRED) - len(nearest.missing))


def _numbers_follow(lines: list[str]) -> bool:
    """Tells a header split by spaces from a title that names time, voltage and current."""
    return any(len(re.findall(r"(?<!\S)[-+]?[\d.,:eE+-]+(?!\S)", line)) >= 3 for line in lines[:2])


def _indent(cells: list[str]) -> int:
    return sum(1 for _ in itertools.takewhile(lambda cell: not cell.strip(), cells))


def parse_table(content: bytes, options: ReadOptions) -> Table:
    head = list(itertools.islice(io.BytesIO(content), _PREAMBLE_LINES + _SAMPLED_LINES))
    lines = [line[:_LONGEST_LINE].decode(errors="replace").rstrip("\n") for line in head]
    number, delimiter, header = _find_header(lines[:_PREAMBLE_LINES], options)
    titles, first = [column.title for column in header.columns], number + 1
    if first < len(lines) and (joined := _with_units(titles, _split(lines[first], delimiter))):
        with_units = recognise(joined, options)
        header, first = replace(with_units, cycler=header.cycler), first + 1
        if header.missing:
            raise InputError(
                f"row {first}: the {header.missing[0]} has the unit of something else."
            )
    for quantity in ("temperature", "soc", "state"):
        if (wanted := getattr(options, f"{quantity}_column")) and not header.found[quantity]:
            raise InputError(f"no column is called {wanted!r}. It has: {', '.join(titles)}.")

    # Neware nests records under steps under cycles, each level one cell further in.
    depth = _indent(titles)
    nested = (
        depth >= 2 and number > 0 and _indent(_split(lines[number - 1], delimiter)) == depth - 1
    )
    used = {column.index for quantity in header.found for column in header.every(quantity)}
    sampled = [_split(line, delimiter) for line in lines[first : first + _SAMPLED_LINES]]
    numeric = used - {column.index for column in header.every("state")}
    decimal = options.decimal or decimal_mark(
        [row[i] for row in sampled for i in numeric if i < len(row)]
    )
    if decimal is None and delimiter == ";" and any("," in "".join(row) for row in sampled):
        decimal = "comma"  # That is why a spreadsheet turns to semicolons.

    body = content[sum(map(len, head[:first])) :]
    unit_columns = {column.index for column in header.columns if column.name == "units"}
    wanted_columns = sorted(used | unit_columns | {len(titles)} | set(range(depth * nested)))
    cells = _read_cells(body, delimiter, len(titles), wanted_columns, decimal)
    cells.index = pd.RangeIndex(first + 1, first + 1 + len(cells))
    if nested:
        cells = cells[cells[list(range(depth))].isna().all(axis=1)]
    surplus = pd.to_numeric(cells.pop(len(titles)).dropna(), errors="coerce").dropna()
    if len(surplus):
        raise InputError(
            f"row {surplus.index[0]} has more values than the header has names. If commas are both "
            "its delimiter and its decimal mark, export it again with semicolons."
        )
    return Table(header, cells, decimal)


def _read_cells(
    body: bytes, delimiter: str, width: int, columns: list[int], decimal: DecimalMark | None
) -> pd.DataFrame:
    # A header of our own, one wider than the file's, lets rows of any length through.
    names = delimiter.join(map(str, range(width + 1))).encode() + b"\n"
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            cells = pd.read_csv(
                io.BytesIO(names + body),
                sep=r"\s+" if delimiter == _SPACES else delimiter,
                usecols=columns,
                index_col=False,
                decimal="," if decimal == "comma" and delimiter != "," else ".",
                skip_blank_lines=False,
                skipinitialspace=True,
                na_values=MISSING,
                encoding_errors="replace",
                # In pieces, one column could be read under two decimal marks.
                low_memory=decimal != "comma",
            )
    except pd.errors.ParserError as error:
        raise InputError(f"a quotation mark is never closed ({error}).") from error
    return cells.set_axis(columns, axis=1)
