"""Reading any supported file into a `Log`."""

import math
from os import PathLike
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from common.errors import InputError, unknown_name
from common.logs import content, documents, sign
from common.logs.cyclers import PLAIN
from common.logs.log import Log
from common.logs.options import CurrentSign, DateOrder, DecimalMark, ReadOptions
from common.logs.table import NoHeaderError, Table, parse_table
from common.logs.values import Values
from common.measurements import Array


def read_log(path: str | PathLike[str], options: ReadOptions | None = None) -> Log:
    """Read a cycler's export, or raise an InputError that names the file and the cause."""
    options = options or ReadOptions()
    _check(options)
    try:
        return _read(Path(path), options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _check(options: ReadOptions) -> None:
    choices = {"current_sign": CurrentSign, "decimal": DecimalMark, "date_order": DateOrder}
    for name, allowed in choices.items():
        if (value := getattr(options, name)) not in (None, *get_args(allowed)):
            raise unknown_name(name, value, get_args(allowed))
    given_c = options.temperature_c
    if given_c is not None and not (math.isfinite(given_c) and -100 <= given_c <= 200):
        raise InputError(f"--temperature-c takes degrees Celsius, and {given_c} is not plausible.")


def _tables(path: Path, options: ReadOptions) -> dict[str, Table]:
    """The tables that hold a log, by sheet. A text file has one, with no name."""
    raw = content.read_bytes(path)
    if not raw or raw.isspace():
        raise InputError("it is empty.")
    if not documents.is_document(raw):
        return {"": parse_table(content.as_utf8(raw, options.encoding), options)}
    tables, refusals = {}, []
    for name, text in documents.tables_in(raw, options.sheet).items():
        try:
            table = parse_table(text, options)
        except NoHeaderError as refusal:
            refusals.append(refusal)
        else:
            tables[name] = table
    if not tables:
        raise max(refusals, key=lambda r: r.recognised, default=InputError("it holds no table."))
    filled = {name: table for name, table in tables.items() if table.cells.notna().any(axis=None)}
    return filled or tables


def _read(path: Path, options: ReadOptions) -> Log:
    tables, parts = _tables(path, options), {}
    for sheet, table in tables.items():
        try:
            parts[sheet] = Values(table, options)
        except InputError as error:
            raise InputError(
                f"sheet {sheet!r}, {error}" if len(tables) > 1 else str(error)
            ) from error
    frame = pd.concat({sheet: part.frame for sheet, part in parts.items()})
    content.refuse_too_many(len(frame))
    notes = list(dict.fromkeys(note for part in parts.values() for note in part.notes))
    if len(parts) > 1:
        notes.append(f"joined the sheets {', '.join(parts)}")

    time_s = frame["time"].to_numpy()
    _refuse_backwards(time_s, frame.index)
    if any(part.time_is_clock for part in parts.values()):
        time_s = np.round(time_s - time_s[0], 6)
    defined = any(table.header.cycler is not PLAIN for table in tables.values())
    current_a = _charge_positive(frame, options.current_sign, defined, notes)
    surface_c, ambient_c, soc = (
        frame[name].to_numpy() if name in frame else None
        for name in ("temperature", "ambient", "soc")
    )
    if options.temperature_c is not None:
        ambient_c = np.full(len(frame), float(options.temperature_c))
    return Log(
        str(path), time_s, frame["voltage"].to_numpy(), current_a, surface_c, ambient_c, soc, notes
    )


def _refuse_backwards(time_s: Array, rows: pd.Index) -> None:
    backwards = np.flatnonzero(np.diff(time_s) < 0)
    if backwards.size:
        k = backwards[0]
        (previous_sheet, _), (sheet, row) = rows[k], rows[k + 1]
        if sheet != previous_sheet:
            raise InputError(
                f"sheet {sheet!r} does not go on where {previous_sheet!r} ends. "
                "Choose one with --sheet."
            )
        raise InputError(
            f"{f'sheet {sheet!r}, ' * bool(sheet)}row {row}: time runs backwards, by "
            f"{time_s[k] - time_s[k + 1]:.6g} s. If this column starts again at each step, "
            "name the total time with --time-column."
        )


def _charge_positive(
    frame: pd.DataFrame, stated: CurrentSign, format_defines_sign: bool, notes: list[str]
) -> Array:
    current_a = frame["current"].to_numpy()
    if "state" in frame and current_a.min() >= 0:
        discharging = sign.discharging(frame["state"])
        if current_a[discharging].any():
            notes.append("the current has no sign, so it takes one from the state column")
            return np.where(discharging, -current_a, current_a) + 0.0
    if stated == "auto" and sign.is_reversed(
        frame["voltage"].to_numpy(), current_a, format_defines_sign
    ):
        notes.append(
            "the voltage falls when the current rises, so discharge was positive and the sign is "
            "now reversed (--current-sign charge-positive keeps it)"
        )
        stated = "discharge-positive"
    # Adding zero turns -0.0 into 0.0.
    return (-current_a if stated == "discharge-positive" else current_a) + 0.0
