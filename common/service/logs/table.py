"""The cells under a header: from a text, with its units row, or from a binary file."""

import io
import itertools
import re
import warnings
from dataclasses import dataclass, field, replace

import pandas as pd

from common.service.logs.draft import Origin
from common.service.logs.header import REQUIRED, Column, Header, recognise
from common.service.logs.header_row import (
    LOOK_AHEAD,
    PREAMBLE_LINES,
    SPACES,
    Candidate,
    find_header,
    headers,
    split,
)
from common.service.logs.numbers import MISSING, decimal_mark, in_our_unit
from common.service.logs.options import DecimalMark, ReadOptions
from common.service.logs.suggestions import NoHeaderError, no_header
from common.service.logs.units import FACTORS, plain
from common.support.errors import InputError

_SAMPLED_LINES = 1000
_LONGEST_LINE = 1 << 16


@dataclass(frozen=True, eq=False)
class Table:
    header: Header
    # The recognised columns by position. The index is the row's number in the file, from 1.
    cells: pd.DataFrame
    decimal: DecimalMark | None
    options: ReadOptions
    notes: list[str] = field(default_factory=list)

    def numbers(self, quantity: str, column: Column) -> tuple[pd.Series, Origin]:
        return in_our_unit(self.cells[column.index], quantity, column, self.decimal, self.options)


def _with_units(titles: list[str], below: list[str]) -> list[str] | None:
    """The titles joined with the next row, if that is a row of units."""
    units = [plain(cell) for cell in below]
    known = sum(any(unit in FACTORS[quantity] for quantity in REQUIRED) for unit in units)
    if known < 2 or sum(bool(re.match(r"\s*[-+]?\d", cell)) for cell in below) > 1:
        return None
    pairs = itertools.zip_longest(titles, below[: len(titles)], fillvalue="")
    own = ((title, "" if Column.parse(0, title).unit else unit) for title, unit in pairs)
    return [f"{title} [{unit.strip(' []()')}]" if plain(unit) else title for title, unit in own]


def _named_columns(columns: pd.DataFrame, options: ReadOptions) -> Table:
    """From the named columns of a binary file."""
    header = recognise(list(columns), options)
    if header.missing:
        raise no_header(header, options)
    cells = columns.set_axis(range(columns.shape[1]), axis=1).set_axis(columns.index + 1)
    return Table(header, cells, options.decimal, options)


def _unquoted(content: bytes) -> bytes:
    """A spreadsheet that took each row for one cell saves it in one pair of quotes."""
    whole_row = re.compile(rb'^"((?:[^"\n]|"")*[,;\t](?:[^"\n]|"")*)"[,;\t]*$', re.M)
    lines = content[:_LONGEST_LINE].splitlines()
    if sum(bool(whole_row.match(line)) for line in lines if len(line) < 2000) < 2:
        return content
    return whole_row.sub(lambda row: row[1].replace(b'""', b'"'), content)


def _head(content: bytes) -> tuple[list[bytes], list[str]]:
    head = list(itertools.islice(io.BytesIO(content), PREAMBLE_LINES + _SAMPLED_LINES))
    return head, [line[:_LONGEST_LINE].decode(errors="replace").rstrip("\n") for line in head]


def side_table(content: bytes, options: ReadOptions) -> Table | None:
    """A sheet beside the log, if it holds temperatures and is no log itself."""
    _, lines = _head(content)
    for found in headers(lines, options, range(min(len(lines), LOOK_AHEAD))):
        if found.delimiter == "\t" and found.header.found["temperature"]:
            side = _table_under(found, content, options)
            return side if side.header.missing else None
    return None


def table_of(content: bytes | pd.DataFrame, options: ReadOptions) -> Table:
    if not isinstance(content, bytes):
        return _named_columns(content, options)
    try:
        found = find_header(_head(content)[1], options)
    except NoHeaderError:
        if (unquoted := _unquoted(content)) is content:
            raise
        content, found = unquoted, find_header(_head(unquoted)[1], options)
    return _table_under(found, content, options)


def _indent(cells: list[str]) -> int:
    return sum(1 for _ in itertools.takewhile(lambda cell: not cell.strip(), cells))


def _table_under(found: Candidate, content: bytes, options: ReadOptions) -> Table:
    (number, delimiter, header), (head, lines) = found, _head(content)
    titles, first = [column.title for column in header.columns], number + 1
    if first < len(lines) and (joined := _with_units(titles, split(lines[first], delimiter))):
        with_units, first = recognise(joined, options), first + 1
        if lost := [quantity for quantity in with_units.missing if quantity not in header.missing]:
            raise InputError(f"row {first}: the {lost[0]} has the unit of something else.")
        header = replace(with_units, cycler=header.cycler)

    # Neware nests records under steps under cycles, each level one cell further in.
    depth = _indent(titles)
    nested = depth >= 2 and number > 0 and _indent(split(lines[number - 1], delimiter)) == depth - 1
    used = {column.index for quantity in header.found for column in header.every(quantity)}
    used = (used | {column.index for column in header.kept}) - {-1}
    sampled = [split(line, delimiter) for line in lines[first : first + _SAMPLED_LINES]]
    numeric = used - {c.index for q in ("state", "record", "battery") for c in header.every(q)}
    numbers = (row[i] for row in sampled for i in numeric if i < len(row))
    decimal = options.decimal or decimal_mark(numbers)
    if decimal is None and delimiter == ";" and any("," in "".join(row) for row in sampled):
        decimal = "comma"  # That is why a spreadsheet turns to semicolons.

    body = content[sum(map(len, head[:first])) :]
    unit_columns = {column.index for column in header.columns if column.name == "units"}
    wanted_columns = sorted(used | unit_columns | {0, len(titles)} | set(range(depth * nested)))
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
    return Table(header, cells, decimal, options)


def _read_cells(
    body: bytes, delimiter: str, width: int, columns: list[int], decimal: DecimalMark | None
) -> pd.DataFrame:
    # A header of our own, one wider than the file's, lets rows of any length through.
    names = delimiter.join(map(str, range(width + 1))).encode() + b"\n"
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            cells = pd.read_csv(
                io.BytesIO(names + body),
                sep=r"\s+" if delimiter == SPACES else delimiter,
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
