"""Finding the header row in a text, and its delimiter."""

import csv
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from common.service.logs.header import REQUIRED, Header, recognise
from common.service.logs.options import BY_PERIOD, ReadOptions
from common.service.logs.suggestions import no_header

PREAMBLE_LINES = 2000
# Lines after a header in which another may take its place, and the most rows of settings.
LOOK_AHEAD, _MOST_SETTINGS = 30, 8
_NUMERIC = re.compile(r"[\s'\"=(]*[-+\u2212\u2013]?[.,]?\d")
SPACES = " "
_DELIMITERS = ("\t", ";", ",", "|", SPACES)


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:  # A unit that stands apart belongs to the name before it.
        line = re.sub(r"\s+(?=[(\[/])|(?<=/)\s+", "", line.strip())
        if re.search(r"\S \S", line) and "  " in line:
            return re.split(" {2,}", line)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


class Candidate(NamedTuple):
    line: int  # From 0.
    delimiter: str
    header: Header

    def data_rows(self, lines: list[str]) -> int:
        """How many of these lines have a number under its voltage or its current."""
        places = [self.header.every(quantity)[0].index for quantity in ("voltage", "current")]
        rows = (split(line, self.delimiter) for line in lines)
        return sum(any(_NUMERIC.match(row[i]) for i in places if i < len(row)) for row in rows)


def headers(lines: list[str], options: ReadOptions, rows: range) -> Iterator[Candidate]:
    for number, delimiter in itertools.product(rows, _DELIMITERS):
        if delimiter in lines[number] and re.search(r"(?![eE])[^\W\d]", lines[number]):
            titles = split(lines[number], delimiter)
            numbers = [str(n) for n, title in enumerate(titles, 1) if _NUMERIC.match(title)]
            # Under a column's number any title would do, but a row of data has none there.
            is_data = options.voltage_column in numbers or options.current_column in numbers
            if 2 * len(numbers) <= len(titles) and not is_data:
                yield Candidate(number, delimiter, recognise(titles, options))


def find_header(lines: list[str], options: ReadOptions) -> Candidate:
    """Settings above the header may name time, voltage and current too, but head few rows."""
    # A BioLogic file says on its second line where its header is.
    told = re.search(r"Nb header lines\s*:\s*(\d{1,6})", "".join(lines[1:2]))
    if told and 0 < (line := int(told[1])) <= len(lines):
        for found in headers(lines, options, range(line - 1, line)):
            if not found.header.missing and found.data_rows(lines[line : line + 3]):
                return found
    nearest: Header | None = None
    best: Candidate | None = None
    for found in headers(lines, options, range(min(len(lines), PREAMBLE_LINES))):
        under = lines[best.line + 1 : found.line][:LOOK_AHEAD] if best else []
        if best and len(under) == LOOK_AHEAD and best.data_rows(under) >= _MOST_SETTINGS:
            break
        below = lines[found.line + 1 : found.line + 1 + LOOK_AHEAD]
        if found.header.missing:
            if found.delimiter != SPACES:
                nearest = min(nearest or found.header, found.header, key=lambda h: len(h.missing))
        elif best is None:
            if found.delimiter != SPACES or found.data_rows(below[:3]):
                best = found
        elif found.line > best.line and lines[found.line] != lines[best.line]:
            between = best.data_rows(lines[best.line + 1 : found.line])
            few = between < min(_MOST_SETTINGS, found.data_rows(below))
            names = [[column.name for column in each.header.columns] for each in (best, found)]
            if few and not (between and names[0] == names[1]):
                best = found
    if (best := best or _without_a_header(lines, options)) is None:
        raise no_header(nearest, options)
    return best


def _without_a_header(lines: list[str], options: ReadOptions) -> Candidate | None:
    """If the columns are given by number: made-up titles, above the first line that has them."""
    given = [getattr(options, f"{quantity}_column") or "" for quantity in REQUIRED]
    given[0] = given[0].replace(BY_PERIOD, "1")
    if not all(number.isdecimal() for number in given):
        return None
    for line, delimiter in itertools.product(range(min(len(lines), PREAMBLE_LINES)), _DELIMITERS):
        cells = split(lines[line], delimiter)
        # A table that pandas saved has its columns' numbers for titles.
        if len(cells) < max(map(int, given)) or [c for c in cells if c][:3] == ["0", "1", "2"]:
            continue
        width = max(len(split(each, delimiter)) for each in lines[line : line + PREAMBLE_LINES])
        if all(_NUMERIC.match(cells[int(number) - 1]) for number in given[1:]):
            titles = [f"column {number}" for number in range(1, width + 1)]
            return Candidate(line - 1, delimiter, recognise(titles, options))
    return None
