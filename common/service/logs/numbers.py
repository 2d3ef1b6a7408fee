"""Numbers as people and spreadsheets write them, and a column of them in our unit."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from common.service.logs.draft import Origin, UnitSource
from common.service.logs.header import Column
from common.service.logs.options import DecimalMark, ReadOptions
from common.service.logs.units import CHOICES, conversion
from common.support.errors import InputError

# Beside pandas's own list.
MISSING = ["-", "--", "\u2013", "\u2014", "none", "na", "NAN"]
_GROUPED = {mark: rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+" for mark in ",."}
_SUFFIX = r"[^\d.,]+$"
_NUMBER = re.compile(r"[-+]?[\d.,]*\d[.,]?(?:[eE][-+]?\d+)?")


def tidy(cells: pd.Series) -> pd.Series:
    """Text without the spaces, quotes and typographic signs around and inside numbers."""
    text = cells.astype("string").str.normalize("NFKC")
    text = text.str.replace("[\u2212\u2013]", "-", regex=True)
    text = text.str.replace("^=|[\\s'\"\u2019\u00a0\u202f\u200b\ufeff]", "", regex=True)
    text = text.str.replace(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", regex=True)
    return text.mask(text.isin(["", *MISSING]))


def decimal_mark(cells: Iterable[str]) -> DecimalMark | None:
    """The mark that most of the numbers prove. `1,234` and `1.234` prove nothing."""
    votes = {",": 0, ".": 0}
    for cell in cells:
        text = re.sub(r"[\s'%]|(?<=\d)\s*[mµu]?[AV]$", "", cell).replace("\u2212", "-")
        if _NUMBER.fullmatch(text) and (marks := re.findall("[.,]", text)):
            last = marks[-1]
            if marks.count(last) == 1 and not re.fullmatch(_GROUPED[last], text):
                votes[last] += 1
            elif marks.count(last) > 1 and re.fullmatch(_GROUPED[last], text):
                votes["," if last == "." else "."] += 1
    if not any(votes.values()):
        return None
    return "comma" if votes[","] > votes["."] else "point"


def to_numbers(cells: pd.Series, decimal: DecimalMark | None) -> pd.Series:
    """Floats, with NaN for whatever is no finite number."""
    if cells.dtype.kind not in "fiu":
        text = tidy(cells)
        marked = text[text.str.contains("[.,]", na=False)]
        # A column may differ from the rest, as a time written by another program does.
        own = decimal_mark(marked.iloc[:: len(marked) // 2000 + 1])
        is_mixed = decimal and marked.str.contains("," if own == "point" else r"\.").any()
        decimal = own if own and not is_mixed else decimal
        unclear = marked[marked.str.fullmatch(_GROUPED[","])]
        if decimal is None and len(unclear):
            raise InputError(
                f"row {unclear.index[0]}: the comma in {unclear.iloc[0]!r} may mark decimals or "
                "thousands. Say which with --decimal comma or --decimal point."
            )
        mark, group = (",", ".") if decimal == "comma" else (".", ",")
        grouped = text.str.fullmatch(_GROUPED[group] + rf"(?:\{mark}\d*)?", na=False)
        text = text.mask(grouped, text[grouped].str.replace(group, ""))
        cells = pd.to_numeric(text.str.replace(mark, "."), errors="coerce")
    values = cells.to_numpy(float, na_value=np.nan)
    return pd.Series(np.where(np.isfinite(values), values, np.nan), cells.index)


def first_bad(cells: pd.Series, bad: pd.Series, column: Column) -> str:
    cell = cells[bad.idxmax()]
    found = "no number" if pd.isna(cell) else f"{str(cell)[:40]!r}, which cannot be read"
    return f"{column.title!r} holds {found}"


def in_our_unit(
    cells: pd.Series, quantity: str, column: Column, mark: DecimalMark | None, options: ReadOptions
) -> tuple[pd.Series, Origin]:
    """NaN for whatever is no number. A unit in a cell, as in `3.7 V`, beats the column's."""
    given = getattr(options, f"{quantity}_unit", None)
    unit = given or column.unit
    known = conversion(quantity, unit)
    if quantity in ("temperature", "soc") and known is None:
        unit = ""  # The name of a probe or a device, where the unit belongs.
    if unit and known is None:
        raise InputError(
            f"the unit {unit!r} of {column.title!r} is not known. Give --{quantity}-unit as "
            f"{CHOICES[quantity]}."
        )
    source: UnitSource = "option" if given else "header" if unit else "assumed"
    offset, factor = known or (0.0, 1.0)
    units = {}
    if cells.dtype.kind not in "fiu" and cells.count():
        suffixes = (text := tidy(cells)).str.extract(rf"\d[.,]?({_SUFFIX})")[0]
        units = {s: found for s in suffixes.dropna().unique() if (found := conversion(quantity, s))}
    if not units:
        return (to_numbers(cells, mark) - offset) * factor, Origin(column.title, source, factor)
    marked = suffixes.isin(list(units))
    values = to_numbers(text.mask(marked, text.str.replace(_SUFFIX, "", regex=True)), mark)
    if len(units) == 1 and not unit:
        ((offset, factor),) = units.values()
    elif not unit and (bare := values.notna() & ~marked & (values != 0)).any():
        raise InputError(
            f"row {bare.idxmax()}: {column.title!r} has cells in several units, and this one has "
            f"none. Give --{quantity}-unit as {CHOICES[quantity]}."
        )
    offsets = suffixes.map({s: own for s, (own, _) in units.items()}).astype(float).fillna(offset)
    factors = suffixes.map({s: own for s, (_, own) in units.items()}).astype(float).fillna(factor)
    return (values - offsets) * factors, Origin(column.title, source if given else "header", factor)
