"""The time column as seconds, and the clock beside it."""

import contextlib
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from common.service.logs import times
from common.service.logs.draft import Origin, TimeKind
from common.service.logs.header import Column
from common.service.logs.options import ReadOptions
from common.service.logs.robust import despiked
from common.service.logs.table import Table
from common.service.logs.units import conversion, plain
from common.support.errors import InputError

_UNIX_S, _UNIX_MS, _SPREADSHEET_DAYS = 1e9, 1e11, (20_000, 80_000)
_SPREADSHEET_DAY_OF_2000 = 36_526
_COMPARED_ROWS, _DATES = 5000, ("date", "datum")


class Times(NamedTuple):
    seconds: pd.Series
    origin: Origin
    kind: TimeKind
    note: str = ""


def time_column(table: Table) -> Column:
    """The one that its name puts first. Of several that agree, the finest."""
    header = table.header
    kind = header.found["time"] or header.found["clock"]
    rivals = kind[0] if header.found["time"] else header.every("clock")
    if table.options.time_column or len(rivals) < 2:
        return header.required("time")
    sample, read = replace(table, cells=table.cells.head(_COMPARED_ROWS)), {}
    for column in rivals:
        with contextlib.suppress(InputError):
            read[column] = read_times(sample, column).seconds
    if all(column in read for column in kind[0]):
        finest = max(read, key=lambda column: read[column].nunique())
        is_needed = kind[0][1:] or read[finest].nunique() > 1.5 * read[kind[0][0]].nunique()
        if is_needed and all(_agree(read[column], read[finest]) for column in kind[0]):
            return finest
    return header.required("time")


def _agree(coarse_s: pd.Series, fine_s: pd.Series) -> bool:
    """Whether they keep the same distance, to within the coarser one's step."""
    steps_s = coarse_s.diff().abs()
    resolution_s = steps_s[steps_s > 0].min() if (steps_s == 0).any() else 0
    apart_s = (coarse_s - fine_s).dropna()
    allowed_s = resolution_s + min(1.0, 0.01 * (fine_s.max() - fine_s.min()))
    return bool(len(apart_s) and apart_s.max() - apart_s.min() <= allowed_s)


def read_times(table: Table, column: Column) -> Times:
    header, options, by_form = table.header, table.options, Origin(column.title, "form")
    for other in header.every("clock") if options.time_column else ():
        # A column of dates alone goes with the times of day beside it.
        is_daily = times.kind_of(table.cells[other.index]) == "duration"
        if is_daily and column.name in _DATES and _dates_beside(table, other) is not None:
            return read_times(table, other)
    cells = times.with_usual_clocks(table.cells[column.index], may_be_dates="dat" in column.name)
    in_steps = header.cycler.name == "Neware" and column.name in ("time", "relativetime")
    in_steps |= column in header.every("step_time")
    on_clock = column in header.every("clock") and not in_steps
    form = times.kind_of(cells)
    if form == "duration" and on_clock and (day := _dates_beside(table, column)) is not None:
        form, cells = "date", day + " " + cells
    if form == "date":
        first = str(cells.dropna().iloc[0])
        zoned = re.search(r":\d\d(?:[.,]\d+)? ?(?:Z|UTC|GMT|[+-]\d\d:?(?:\d\d)?)$", first)
        seconds = times.from_dates(cells, options.date_order)
        return Times(seconds, by_form, "universal" if zoned else "local")
    if form == "duration":
        known = conversion("time", options.time_unit or column.unit)
        unit_s = known[1] if known else {"mmss": 1, "hhmm": 60}.get(plain(column.unit))
        seconds = times.from_durations(cells, unit_s)
        if on_clock:
            return Times(times.past_midnight(seconds), by_form, "daily")
        return Times(seconds, by_form, "steps" if in_steps else "elapsed")
    found = _from_numbers(table, column)
    return found._replace(kind="steps") if in_steps else found


def _dates_beside(table: Table, time: Column) -> pd.Series | None:
    """The dates that go with a column of times of day."""
    for column in table.header.every("clock"):
        if column.name in _DATES and column != time:
            text = table.cells[column.index].astype("string").str.removesuffix(" 00:00:00")
            if times.kind_of(text) == "date" and not text.str.contains(":", na=False).any():
                return text.str.strip()
    return None


def _from_numbers(table: Table, column: Column) -> Times:
    seconds, origin = table.numbers("time", column)
    by_form, known = replace(origin, source="form"), despiked(seconds[seconds.abs() > 0].to_numpy())
    if not len(known):
        return Times(seconds, origin, "elapsed")
    may_be_packed = origin.source == "assumed" or plain(column.unit) == "hhmmss"
    if may_be_packed and (packed := times.from_packed_digits(seconds)):
        note = f"{column.title!r} is a clock packed as {packed[1]} (--time-unit s overrules this)"
        return Times(packed[0], by_form, "daily" if packed[1] == "hhmmss" else "local", note)
    # Rows from before the clock was set do not count.
    leap = int(np.diff(known, prepend=known[:1]).argmax())
    is_set_late = leap and known[leap] - known[leap - 1] > _UNIX_S and leap < len(known) - 2
    least = known[leap * bool(is_set_late) :].min()
    if origin.source == "assumed" and _SPREADSHEET_DAYS[0] < least < _SPREADSHEET_DAYS[1]:
        step = seconds.diff()[lambda steps: steps > 0].median()
        # Ten minutes are 0.00694 days: whole seconds, and no round number as it is.
        is_odd = abs(step - np.round(step, 4)) > 1e-6 and (step * 86400 + 0.01) % 1 < 0.02
        is_named = "dat" in column.name or ("stamp" in column.name and step < 0.005)
        if (is_named and step < 1) or (is_odd and 0.005 <= step < 0.05):
            days = seconds - _SPREADSHEET_DAY_OF_2000
            return Times((days * times.SECONDS_PER_DAY).round(3), by_form, "local")
        if step < 0.005:
            raise InputError(
                f"{column.title!r} may hold seconds or a spreadsheet's dates. Say which with "
                "--time-unit s or --time-unit d."
            )
    if origin.source == "assumed" and least > _UNIX_MS:  # Milli-, micro- or nanoseconds.
        scale = 1000 ** np.ceil(np.log10(least / _UNIX_MS) / 3)
        seconds, least = seconds / scale, least / scale
    # Microseconds since a device started pass 1e9 after 17 minutes, but move in far larger steps.
    if least > _UNIX_S and not seconds.diff().median() > 3600:
        return Times(seconds, by_form, "universal")
    return Times(seconds, origin, "elapsed")


def read_clock(table: Table, time: Column | None, is_needed: bool = False) -> pd.Series | None:
    """A clock other than the column `time`. As a mere witness, one that cannot be read is none."""
    table = replace(table, options=ReadOptions(date_order=table.options.date_order))
    for column in table.header.every("clock"):
        if column == time or not table.cells[column.index].count():
            continue
        try:
            found = read_times(table, column)
        except InputError as error:
            if is_needed and "--date-order" in str(error):
                raise
            continue
        daily_clock = found.kind == "daily" and column.name not in ("time", "t")
        if (daily_clock or found.kind in ("local", "universal")) and found.seconds.nunique() > 1:
            return found.seconds
    return None
