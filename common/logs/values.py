"""A table's cells as columns of numbers in our units, row by row."""

import re
from dataclasses import replace

import pandas as pd

from common.errors import InputError
from common.logs.cells import in_our_unit, refuse_bad
from common.logs.draft import Draft, Origin
from common.logs.header import REQUIRED, Column
from common.logs.numbers import tidy
from common.logs.options import ReadOptions
from common.logs.table import Table
from common.logs.time_column import read_clock, read_times
from common.logs.units import plain

_SUMMARY_ROW = r"(?i)\W*(?:grand |sub)?(?:total|sum|mean|average|min|max)"
_CLOCK_ROWS, _FOOTER_ROWS = 200, 5


def draft_of(table: Table, options: ReadOptions) -> Draft:
    notes: list[str] = []
    header = table.header
    columns = {quantity: header.required(quantity) for quantity in REQUIRED}
    table = replace(table, cells=_merged_rows(table.cells.dropna(how="all"), columns, notes))
    if not table.cells[columns["time"].index].count():
        raise InputError("it has a header but no data rows.")
    time = read_times(table, columns["time"], options)
    frame, origins = pd.DataFrame({"time": time.seconds}), {"time": time.origin}
    for quantity in ("voltage", "current"):
        frame[quantity], origins[quantity] = _column(table, quantity, columns[quantity], options)

    frame = frame.drop(_rows_without_data(frame, table.cells, list(columns.values()), notes))
    if frame.empty:
        raise InputError("it has a header but no data rows.")
    for quantity, required in columns.items():
        refuse_bad(table.cells[required.index], frame[quantity].isna(), required)
    table = replace(table, cells=table.cells.loc[frame.index])

    _to_cell_voltage(frame, table, columns["voltage"], options, notes)
    if column := header.one("soc"):
        soc, origin = _column(table, "soc", column, options)
        cells = table.cells[column.index]
        refuse_bad(cells, tidy(cells[soc.isna()]).notna(), column)
        if soc.count():
            frame["soc"], origins["soc"] = soc, origin
    for name in ("step", "record"):
        if column := header.one(name):
            frame[name] = pd.to_numeric(table.cells[column.index], errors="coerce")
    if labels := [c for c in header.every("state") if table.cells[c.index].dtype.kind not in "fiu"]:
        frame["state"] = table.cells[labels[0].index]
    if (clock := read_clock(table, columns["time"], _CLOCK_ROWS)) is not None:
        frame["clock"] = clock
    counters = {f"counter {column.title}": column for column in header.every("counter")}
    for name, column in counters.items():
        frame[name] = _column(table, "counter", column, options)[0]
    probes = add_probes(frame, table, options, notes)
    return Draft(frame, header, options, origins, time.kind, probes, counters, notes)


def _column(
    table: Table, quantity: str, column: Column, options: ReadOptions
) -> tuple[pd.Series, Origin]:
    return in_our_unit(table.cells[column.index], quantity, column, table.decimal, options)


def _merged_rows(cells: pd.DataFrame, columns: dict[str, Column], notes: list[str]) -> pd.DataFrame:
    """Some loggers write each signal on a row of its own."""
    time, *signals = (column.index for column in columns.values())
    present = cells[signals].notna()
    whole = present.all(axis=1)
    if len({time, *signals}) < 3 or whole.mean() > 0.6 or len(cells) < 4 or present.sum().min() < 2:
        return cells
    partial = cells[time].notna() & ~whole
    if partial.mean() < 0.4:
        return cells
    stamps = cells[time].ffill()
    moments = (stamps != stamps.shift()).cumsum()
    merged = cells.groupby(moments).last().set_axis(cells.index[~moments.duplicated()])
    present = merged[signals].notna()
    # The signal that is logged more often sets the rows. Of two alike, the one that comes second.
    leader = max(signals, key=lambda s: (present[s].sum(), present[s].idxmax()))
    notes.append(
        "voltage and current stand on rows of their own, so each takes the other's latest reading"
    )
    return merged.ffill()[present[leader]].dropna(subset=signals)


def _rows_without_data(
    frame: pd.DataFrame, cells: pd.DataFrame, columns: list[Column], notes: list[str]
) -> pd.Index:
    """Repeated headers, comments, totals, and a last row that the logger did not finish."""
    flawed = frame[frame.isna().any(axis=1)]
    skip = flawed.isna().all(axis=1)
    raw = cells.loc[flawed.index, [column.index for column in columns]]
    skip |= raw.iloc[:, 0].astype("string").str.match(_SUMMARY_ROW, na=False)
    if len(flawed) and len(frame) > 1 and flawed.index[-1] == frame.index[-1]:
        last = cells.loc[frame.index[-1]]
        skip.iloc[-1] |= bool(last[last.index >= max(raw.columns)].isna().all())
        skip.iloc[-1] |= bool(pd.isna(raw.iloc[-1, 0]))
    # A row of totals may have a number in every column that we read, and its label in another.
    labels = cells.tail(_FOOTER_ROWS).astype("string").fillna("")
    totals = labels.apply(lambda column: column.str.fullmatch(_SUMMARY_ROW + r"s?\W*")).any(axis=1)
    rows = flawed.index[skip.to_numpy(bool)].union(labels.index[totals.to_numpy(bool)])
    if len(rows):
        listed = ", ".join(map(str, rows[:5])) + ", ..." * (len(rows) > 5)
        notes.append(f"skipped {len(rows)} row(s) that hold no whole measurement: {listed}")
    return rows


def _to_cell_voltage(
    frame: pd.DataFrame, table: Table, voltage: Column, options: ReadOptions, notes: list[str]
) -> None:
    """With three electrodes, Ewe is measured against the reference and not across the cell."""
    others = table.header.every("other_electrode")
    if voltage.name == "eweece" and not options.voltage_column:
        notes.append(f"the cell has three electrodes, and its voltage is {voltage.title!r}")
    elif voltage.name == "ewe" and others and options.voltage_column:
        notes.append(f"{voltage.title!r} is one electrode's potential, as there is an Ece too")
    elif voltage.name == "ewe" and others:
        other_v = _column(table, "voltage", others[0], options)[0]
        refuse_bad(table.cells[others[0].index], other_v.isna(), others[0])
        frame["voltage"] -= other_v
        notes.append(
            f"the cell has three electrodes, so its voltage is {voltage.title!r} less "
            f"{others[0].title!r} (--voltage-column {voltage.title} takes that one alone)"
        )


def add_probes(
    frame: pd.DataFrame, table: Table, options: ReadOptions, notes: list[str]
) -> dict[str, Column]:
    """A column of `frame` for each temperature probe. One that was not asked for may be spoilt."""
    probes = {}
    for column in table.header.every("temperature") if options.temperature_c is None else ():
        cells = table.cells[column.index]
        # Maccor's auxiliary channels may be anything: the next column holds their unit.
        beside = table.cells.get(column.index + 1)
        celsius = beside is not None and plain(str(beside.iloc[0])) in ("c", "degc")
        vouched_for = celsius or column.unit or options.temperature_column
        if re.fullmatch(r"aux\d+", column.name) and not vouched_for:
            continue
        try:
            values, origin = _column(table, "temperature", column, options)
            if values.count() * 2 <= cells.count() or options.temperature_column:
                refuse_bad(cells, tidy(cells[values.isna()]).notna(), column)
        except InputError as error:
            if options.temperature_column:
                raise
            notes.append(f"{column.title!r} is left out, as {str(error).rstrip('.')}")
            continue
        if unread := int(tidy(cells[values.isna()]).count()):
            notes.append(f"{unread} unreadable cell(s) of {column.title!r} were left empty")
        name = f"probe {column.index} {column.title}"
        frame[name] = values
        probes[name] = replace(column, unit="C" * (origin.source != "assumed"))
    return probes
