"""A table's cells as columns of numbers in our units, row by row."""

import re
from dataclasses import replace

import pandas as pd

from common.service.logs.cyclers import BDF_KEPT
from common.service.logs.draft import Draft, Origin
from common.service.logs.header import REQUIRED, Column
from common.service.logs.numbers import first_bad, tidy, to_numbers
from common.service.logs.options import BY_PERIOD
from common.service.logs.suggestions import not_found
from common.service.logs.table import Table
from common.service.logs.time_column import read_clock, read_times, time_column
from common.service.logs.units import plain
from common.support.errors import InputError

_SUMMARY_ROW = r"(?i)\W*(?:grand |sub)?(?:total|sum|mean|average|min|max)"
_CLOCK_ROWS, _FOOTER_ROWS = 200, 5


def draft_of(table: Table) -> Draft:
    header, options, notes = table.header, table.options, table.notes
    for quantity in ("soc", "state"):
        if (wanted := getattr(options, f"{quantity}_column")) and not header.found[quantity]:
            raise not_found(header, quantity, wanted)
    table = replace(table, cells=table.cells.dropna(how="all"))
    columns = _required_columns(table)
    if options.time_column == BY_PERIOD:
        logged = pd.DataFrame({q: table.numbers(q, columns[q])[0] for q in REQUIRED[1:]})
        # A sample that was lost takes its time too, but a repeated header does not.
        is_lost = table.cells[[columns[q].index for q in logged]].isna().all(axis=1)
        counts = logged.notna().any(axis=1) | is_lost
        table.cells[-1] = (counts.cumsum() - 1).where(counts) * options.period_s
        table = replace(table, options=replace(options, time_unit="s"))
    table = replace(table, cells=_merged_rows(table.cells, columns, notes))
    if not table.cells[columns["time"].index].count():
        raise InputError("it has a header but no data rows.")
    time = read_times(table, columns["time"])
    steps_s = time.seconds.dropna().diff()
    if (steps_s < 0).sum() > max(1, 10 * (steps_s > 0).sum()):
        table = replace(table, cells=table.cells[::-1])
        time = read_times(table, columns["time"])
        notes.append("the newest row comes first, so the rows were taken in reverse")
    notes += filter(None, [time.note])
    frame, origins = pd.DataFrame({"time": time.seconds}), {"time": time.origin}
    for quantity in ("voltage", "current"):
        frame[quantity], origins[quantity] = table.numbers(quantity, columns[quantity])

    if len(rows := _rows_without_data(frame, table, list(columns.values()))):
        frame, table = frame.drop(rows), replace(table, cells=table.cells.drop(rows))
    if frame.empty:
        raise InputError("it has a header but no data rows.")
    _to_cell_voltage(frame, table, columns["voltage"])
    flawed = ((q, c) for q, c in columns.items() if frame[q].hasnans)
    faults = {q: first_bad(table.cells[c.index], frame[q].isna(), c) for q, c in flawed}

    more: dict[str, pd.Series] = {}
    if (column := header.one("soc")) and (soc := _optional(table, "soc", column)):
        more["soc"], origins["soc"] = soc
    for name in ("step", "cycle", "record"):
        if column := header.one(name):
            more[name] = pd.to_numeric(table.cells[column.index], errors="coerce")
    if labels := [c for c in header.every("state") if table.cells[c.index].dtype.kind not in "fiu"]:
        more["state"] = table.cells[labels[0].index]
    # Dates are slow to read, so only a sample is, with both sides of each restart.
    steps_s = frame["time"].ffill().diff()
    restarts = steps_s <= 0 if time.kind == "steps" else (steps_s < 0) & (time.kind == "elapsed")
    sampled = restarts | restarts.shift(-1, fill_value=False)
    sampled.iloc[:: len(frame) // _CLOCK_ROWS + 1] = True
    sample = replace(table, cells=table.cells[sampled])
    if (clock := read_clock(sample, columns["time"], restarts.any())) is not None:
        more["clock"] = clock
    counters = {f"counter {column.title}": column for column in header.every("counter")}
    for name, column in counters.items():
        more[name] = table.numbers("counter", column)[0]
    more |= {f"battery {c.title}": table.cells[c.index] for c in header.every("battery")}
    cells = {f"cell {column.index}": column for column in header.every("cell_voltage")}
    for name, column in (cells | {f"kept {BDF_KEPT[c.name]}": c for c in header.kept}).items():
        more[name] = to_numbers(table.cells[column.index], table.decimal or "point")
    readings, probes = read_probes(table)
    frame = pd.concat([frame, pd.DataFrame(more | readings, frame.index)], axis=1)
    return Draft(frame, header, table.options, origins, time.kind, probes, counters, notes, faults)


def _required_columns(table: Table) -> dict[str, Column]:
    header = table.header
    found = {"time": time_column(table)} | {q: header.required(q) for q in REQUIRED[1:]}
    if header.cycler.name == "VESC":  # The sum stays 0 if the logger never asked for it.
        live = [c for c in header.every("current") if table.cells[c.index].nunique() > 1]
        found["current"] = (live or [found["current"]])[0]
    if header.cycler.name == "Betaflight":  # Bare whole numbers are in its raw units.
        is_raw = not (to_numbers(table.cells[found["voltage"].index], table.decimal) % 1).any()
        for quantity, unit in zip(REQUIRED, ("us", "cV", "cA") * is_raw, strict=False):
            found[quantity] = replace(found[quantity], unit=found[quantity].unit or unit)
    return found


def _optional(table: Table, quantity: str, column: Column) -> tuple[pd.Series, Origin] | None:
    """A column that the log can do without. Unless an option names it, it refuses no file."""
    cells, notes = table.cells[column.index], table.notes
    try:
        values, origin = table.numbers(quantity, column)
        unread = tidy(cells[values.isna()]).notna()
        if unread.sum() > values.count():
            raise InputError(f"row {unread.idxmax()}: {first_bad(cells, unread, column)}.")
    except InputError as error:
        if getattr(table.options, f"{quantity}_column"):
            raise
        notes.append(f"{column.title!r} is left out, as {str(error).rstrip('.')}")
        return None
    if unread.any():
        notes.append(f"{unread.sum()} unreadable cell(s) of {column.title!r} were left empty")
    return (values, origin) if values.count() else None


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
    notes.append("voltage and current take turns by row, so each keeps its latest reading")
    return merged.ffill()[present[leader]].dropna(subset=signals)


def _rows_without_data(frame: pd.DataFrame, table: Table, columns: list[Column]) -> pd.Index:
    """Repeated headers, comments, totals, and a last row that the logger did not finish."""
    cells, flawed = table.cells, frame[frame.isna().any(axis=1)]
    skip = flawed.isna().all(axis=1)
    raw = cells.loc[flawed.index, [column.index for column in columns]]
    skip |= raw.iloc[:, 0].astype("string").str.match(_SUMMARY_ROW, na=False)
    if len(flawed) and len(frame) > 1 and flawed.index[-1] == frame.index[-1]:
        last = cells.loc[frame.index[-1]]
        skip.iloc[-1] |= bool(last[last.index >= max(raw.columns)].isna().all())
        skip.iloc[-1] |= bool(pd.isna(raw.iloc[-1, 0]))
    # A row of totals may have a number in every column that we read, and its label in another.
    footer, is_label = cells.tail(_FOOTER_ROWS), re.compile(_SUMMARY_ROW + r"s?\W*").fullmatch
    totals = [any(is_label(str(cell)) for cell in row) for row in footer.to_numpy(object)]
    rows = flawed.index[skip.to_numpy(bool)].union(footer.index[totals])
    if len(rows):
        listed = ", ".join(map(str, rows[:5])) + ", ..." * (len(rows) > 5)
        table.notes.append(f"skipped {len(rows)} row(s) that hold no whole measurement: {listed}")
    return rows


def _to_cell_voltage(frame: pd.DataFrame, table: Table, voltage: Column) -> None:
    """With three electrodes, Ewe is measured against the reference and not across the cell."""
    others, options, notes = table.header.every("other_electrode"), table.options, table.notes
    if voltage.name == "eweece" and not options.voltage_column:
        notes.append(f"the cell has three electrodes, and its voltage is {voltage.title!r}")
    elif voltage.name == "ewe" and others and options.voltage_column:
        notes.append(f"{voltage.title!r} is one electrode's potential, as there is an Ece too")
    elif voltage.name == "ewe" and others:
        frame["voltage"] -= table.numbers("voltage", others[0])[0]
        notes.append(
            f"the cell has three electrodes, so its voltage is {voltage.title!r} less "
            f"{others[0].title!r} (--voltage-column {voltage.title} takes that one alone)"
        )


def read_probes(table: Table) -> tuple[dict[str, pd.Series], dict[str, Column]]:
    """The readings and the column of each temperature probe, under one name."""
    readings, probes, options = {}, {}, table.options
    for column in table.header.every("temperature") if options.temperature_c is None else ():
        # Maccor's auxiliary channels may be anything: the next column holds their unit.
        beside = table.cells.get(column.index + 1)
        celsius = beside is not None and plain(str(beside.iloc[0])) in ("c", "degc")
        vouched_for = celsius or column.unit or options.temperature_column
        if re.fullmatch(r"aux\d+", column.name) and not vouched_for:
            continue
        if found := _optional(table, "temperature", column):
            name = f"probe {column.index} {column.title}"
            readings[name] = found[0]
            probes[name] = replace(column, unit="C" * (found[1].source != "assumed"))
    return readings, probes
