"""Reading any supported file into a `Log`."""

import contextlib
import re
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from common.service.logs import (
    bad_rows,
    batteries,
    binary,
    checks,
    clocks,
    content,
    counters,
    kinds,
    overflow,
    sign,
    temperature,
    workbook,
)
from common.service.logs.cell_voltages import cell_voltages
from common.service.logs.draft import Draft
from common.service.logs.header import Header
from common.service.logs.log import Log
from common.service.logs.options import BY_PERIOD, ReadOptions
from common.service.logs.suggestions import NoHeaderError, is_likely, option
from common.service.logs.table import Table, side_table, table_of
from common.service.logs.values import draft_of
from common.support.errors import InputError, require_type, unknown_name

# By sheet or struct: its text, or its named columns. A text file has one part, with no name.
_Parts = Mapping[str, bytes | pd.DataFrame]


def read_log(path: str | PathLike[str], options: ReadOptions | None = None) -> Log:
    """Read a cycler's export, or raise an InputError that names the file and the cause."""
    require_type("path", path, str | PathLike, "a file's name")
    require_type("options", options, ReadOptions | None, "a ReadOptions")
    options = options or ReadOptions()
    options.check()
    try:
        return _read(Path(path), _parts(Path(path), options), options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _parts(path: Path, options: ReadOptions) -> _Parts:
    raw = content.read_bytes(path)
    if not raw or raw.isspace():
        raise InputError("it is empty.")
    kind = kinds.kind_of(raw)
    if kind is None:
        text = content.as_utf8(raw, options.encoding)
        kinds.refuse_binary(raw, text, path.suffix.lower())
        return {"": text}
    content.check_document_size(raw)
    return workbook.sheets_in(raw) if kind == "workbook" else binary.tables_in(raw, kind)


def _log_tables(parts: _Parts, options: ReadOptions) -> dict[str, Table]:
    """The parts that have a time, a voltage and a current."""
    if options.sheet is None or list(parts) == [""]:
        # Arbin's statistics sheet has the columns of a log, and one row for each cycle.
        names = [name for name in parts if not name.lower().startswith("statistic")]
    elif options.sheet in parts:
        names = [options.sheet]
    else:
        raise unknown_name("sheet", options.sheet, parts)
    tables, refusals = {}, []
    for name in names:
        try:
            tables[name] = table_of(parts[name], options)
        except NoHeaderError as refusal:
            if len(parts) > 1 and options.sheet is None:
                refusal.args = (f"sheet {name!r}, which {option('sheet', name)} names: {refusal}",)
            refusals.append(refusal)
    if not tables:
        raise max(refusals, key=lambda r: r.recognised, default=InputError("it holds no table."))
    return {name: t for name, t in tables.items() if t.cells.notna().any(axis=None)} or tables


def _joined(tables: dict[str, Table]) -> Draft:
    drafts = {}
    for sheet, table in tables.items():
        try:
            drafts[sheet] = draft_of(table)
        except InputError as error:
            raise InputError(f"sheet {sheet!r}, " * (len(tables) > 1) + str(error)) from error
    frame = pd.concat({sheet: draft.frame for sheet, draft in drafts.items()})
    content.refuse_too_many(len(frame))
    whole = replace(next(iter(drafts.values())), frame=frame, notes=[])
    for draft in drafts.values():
        whole.notes += draft.notes
        whole.probes |= draft.probes
        whole.faults = draft.faults | whole.faults
        whole.origins = draft.origins | whole.origins
    if len(drafts) > 1:
        whole.notes.append(f"joined the sheets {', '.join(drafts)}")
    return whole


def _timed(parts: _Parts, tables: dict[str, Table], options: ReadOptions) -> Draft:
    """The sound rows of one battery, with a time that runs on."""
    # Arbin logs to sheets named Channel. Another beside them is somebody's copy.
    logs = {name: table for name, table in tables.items() if name.startswith("Channel")} or tables
    draft = _joined(logs)
    if copies := [name for name in tables if name not in logs]:
        draft.notes.insert(0, f"left out the sheet(s) {', '.join(copies)}; --sheet takes one")
    for sheet, part in parts.items():
        is_beside = sheet not in tables and not sheet.lower().startswith("statistic")
        if is_beside and isinstance(part, bytes) and (side := side_table(part, options)):
            temperature.add_side_sheet(draft, next(iter(logs.values())), sheet, side)
    batteries.keep_one_battery(draft)
    for quantity, fault in draft.faults.items():
        bad_rows.skip(draft, draft.frame[quantity].isna().to_numpy(), fault)
    clocks.make_time_run_on(draft)
    return draft


def _another_time(parts: _Parts, header: Header, options: ReadOptions) -> str:
    """Names another time column only after reading the file with it."""
    for title in [c.title for c in header.columns if re.search("time|date|clock", c.name)][:6]:
        other = replace(options, time_column=title, time_unit=None)
        with contextlib.suppress(InputError):
            if _timed(parts, _log_tables(parts, other), other).time_kind != "steps":
                return f"{title!r} runs on: name it with {option('time-column', title)}."
    return ""


def _read(path: Path, parts: _Parts, options: ReadOptions) -> Log:
    notes = []
    try:
        tables = _log_tables(parts, options)
    except NoHeaderError as refusal:
        if not refusal.guesses:
            raise
        named: dict[str, Any] = {f"{q}_column": title for q, title in refusal.guesses.items()}
        tables = _log_tables(parts, options := replace(options, **named))
        by_unit = [(q, title) for q, title in refusal.guesses.items() if title != BY_PERIOD]
        notes = [f"{title!r} is taken as the {q}, by its unit" for q, title in by_unit]
    try:
        draft = _timed(parts, tables, options)
    except clocks.BackwardsError as error:
        advice = _another_time(parts, next(iter(tables.values())).header, options)
        if not advice and clocks.STANDS_STILL in str(error):
            if options.period_s:
                return _read(path, parts, replace(options, time_column=BY_PERIOD))
            advice = "With no time, give the seconds between its rows with --period-s."
        advice = advice or "If it holds several tests, give each a file of its own. Else sort it."
        raise InputError(f"{error} {advice}") from error
    checks.refuse_scaled(draft)
    checks.settle_voltage(draft)
    overflow.undo(draft)
    bad_rows.skip_glitches(draft)
    checks.settle_other_units(draft)
    checks.assume_the_rest(draft, current_a := sign.charge_positive(draft))
    frame, temperatures = draft.frame, temperature.choose_temperatures(draft)
    cells_v = cell_voltages(draft)
    if options.period_s and options.time_column != BY_PERIOD:
        draft.notes.append(f"its time is {draft.origins['time'].title!r}, not set by --period-s")
    socs = (c.title for c in draft.header.columns if is_likely(c, "soc") and "soc" not in frame)
    return Log(
        str(path),
        draft["time"],
        draft["voltage"],
        current_a,
        **temperatures,
        soc=draft["soc"] if "soc" in frame else None,
        notes=list(dict.fromkeys(notes + draft.notes)),
        cell_voltages_v=cells_v,
        kept={name[5:]: draft[name] for name in frame if name.startswith("kept ")},
        unlogged_ah=counters.across_pauses(draft, current_a),
        likely_soc=next(socs, ""),
    )
