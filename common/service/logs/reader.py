"""Reading any supported file into a `Log`."""

import contextlib
import math
import re
from dataclasses import replace
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, get_args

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
from common.service.logs.log import Log
from common.service.logs.options import (
    BY_PERIOD,
    BadRows,
    CurrentSign,
    DateOrder,
    DecimalMark,
    ReadOptions,
)
from common.service.logs.suggestions import NoHeaderError, is_likely, option
from common.service.logs.table import Table, parse_side_table, parse_table, table_of
from common.service.logs.units import CHOICES, conversion
from common.service.logs.values import draft_of
from common.support.errors import InputError, require_type, unknown_name


class _Tables(NamedTuple):
    """By sheet or struct. A text file has one, with no name."""

    logs: dict[str, Table]
    # Sheets that hold temperatures, and no log.
    sides: dict[str, Table]
    notes: list[str]


def read_log(path: str | PathLike[str], options: ReadOptions | None = None) -> Log:
    """Read a cycler's export, or raise an InputError that names the file and the cause."""
    require_type("path", path, str | PathLike, "a file's name")
    require_type("options", options, ReadOptions | None, "a ReadOptions")
    _check(options := options or ReadOptions())
    try:
        return _read(Path(path), options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _check(options: ReadOptions) -> None:
    choices = {"current_sign": CurrentSign, "decimal": DecimalMark, "date_order": DateOrder}
    for name, allowed in (choices | {"bad_rows": BadRows}).items():
        if (value := getattr(options, name)) not in (None, *get_args(allowed)):
            raise unknown_name(name, value, get_args(allowed))
    for quantity, units in CHOICES.items():
        if (unit := getattr(options, f"{quantity}_unit")) and conversion(quantity, unit) is None:
            raise InputError(f"--{quantity}-unit takes {units}, not {unit!r}.")
    require_type("period_s", options.period_s, Real | None, "a number")
    if options.period_s is not None and not 0 < options.period_s < math.inf:
        raise InputError(f"--period-s must be above 0, not {options.period_s:g}.")
    if (given_c := options.temperature_c) is not None and not -100 <= given_c <= 200:
        raise InputError(f"--temperature-c takes degrees Celsius, and {given_c} is not plausible.")


def _tables(path: Path, options: ReadOptions) -> _Tables:
    raw = content.read_bytes(path)
    if not raw or raw.isspace():
        raise InputError("it is empty.")
    kind = kinds.kind_of(raw)
    if kind is None:
        text = content.as_utf8(raw, options.encoding)
        kinds.refuse_binary(raw, text, path.suffix.lower())
        return _Tables({"": parse_table(text, options)}, {}, [])
    content.check_document_size(raw)
    is_workbook = kind == "workbook"
    parts: dict[str, Any] = workbook.sheets_in(raw) if is_workbook else binary.tables_in(raw, kind)
    if options.sheet is not None and options.sheet not in parts and list(parts) != [""]:
        raise unknown_name("sheet", options.sheet, parts)
    found, refusals = _Tables({}, {}, []), []
    for name, part in parts.items():
        # Arbin's statistics sheet has the columns of a log, and one row for each cycle.
        if name != options.sheet and name.lower().startswith("statistic"):
            continue
        try:
            if options.sheet in (None, name) or not name:
                found.logs[name] = (parse_table if is_workbook else table_of)(part, options)
        except NoHeaderError as refusal:
            if len(parts) > 1 and options.sheet is None:
                refusal.args = (f"sheet {name!r}, which {option('sheet', name)} names: {refusal}",)
            refusals.append(refusal)
        if is_workbook and name not in found.logs:
            side = parse_side_table(part, options)
            if side and side.header.missing:
                found.sides[name] = side
    if not found.logs:
        raise max(refusals, key=lambda r: r.recognised, default=InputError("it holds no table."))
    return _without_copies(found)


def _without_copies(found: _Tables) -> _Tables:
    filled = {name: t for name, t in found.logs.items() if t.cells.notna().any(axis=None)}
    logs = filled or found.logs
    # Arbin logs to sheets named Channel. Another beside them is somebody's copy.
    channels = {name: table for name, table in logs.items() if name.startswith("Channel")}
    if copies := [name for name in logs if channels and name not in channels]:
        found.notes.append(f"left out the sheet(s) {', '.join(copies)}; --sheet takes one")
    return found._replace(logs=channels or logs)


def _joined(tables: dict[str, Table], options: ReadOptions) -> Draft:
    drafts = {}
    for sheet, table in tables.items():
        try:
            drafts[sheet] = draft_of(table, options)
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


def _timed(tables: _Tables, options: ReadOptions) -> Draft:
    """The sound rows of one battery, with a time that runs on."""
    draft = _joined(tables.logs, options)
    for sheet, side in tables.sides.items():
        temperature.add_side_sheet(draft, next(iter(tables.logs.values())), sheet, side)
    batteries.keep_one_battery(draft)
    for quantity, fault in draft.faults.items():
        bad_rows.skip(draft, draft.frame[quantity].isna().to_numpy(), fault)
    clocks.make_time_run_on(draft)
    return draft


def _another_time(path: Path, tables: _Tables, options: ReadOptions) -> str:
    """Names another time column only after reading the file with it."""
    columns = next(iter(tables.logs.values())).header.columns
    for title in [c.title for c in columns if re.search("time|date|clock", c.name)][:6]:
        other = replace(options, time_column=title, time_unit=None)
        with contextlib.suppress(InputError):
            if _timed(_tables(path, other), other).time_kind != "steps":
                return f"{title!r} runs on: name it with {option('time-column', title)}."
    return ""


def _read(path: Path, options: ReadOptions) -> Log:
    try:
        tables = _tables(path, options)
    except NoHeaderError as refusal:
        if not refusal.guesses:
            raise
        named: dict[str, Any] = {f"{q}_column": title for q, title in refusal.guesses.items()}
        tables = _tables(path, options := replace(options, **named))
        by_unit = [(q, title) for q, title in refusal.guesses.items() if title != BY_PERIOD]
        tables.notes.extend(f"{title!r} is taken as the {q}, by its unit" for q, title in by_unit)
    try:
        draft = _timed(tables, options)
    except clocks.BackwardsError as error:
        advice = _another_time(path, tables, options)
        if not advice and clocks.STANDS_STILL in str(error):
            if options.period_s:
                return _read(path, replace(options, time_column=BY_PERIOD))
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
        notes=list(dict.fromkeys(tables.notes + draft.notes)),
        cell_voltages_v=cells_v,
        kept={name[5:]: draft[name] for name in frame if name.startswith("kept ")},
        unlogged_ah=counters.across_pauses(draft, current_a),
        likely_soc=next(socs, ""),
    )
