"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from common.errors import InputError
from common.logs.options import DecimalMark

# Beside pandas's own list.
MISSING = ["-", "--", "\u2013", "\u2014", "none", "na", "NAN"]
_GROUPED = {mark: rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+" for mark in ",."}
_NUMBER = re.compile(r"[-+]?[\d.,]*\d[.,]?(?:[eE][-+]?\d+)?")


def tidy(cells: pd.Series) -> pd.Series:
    """Text without the spaces, quotes and typographic signs around and inside numbers."""
    text = (
        cells.astype("string").str.normalize("NFKC").str.replace("[\u2212\u2013]", "-", regex=True)
    )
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
        decimal = (
            decimal
            if own is None or marked.str.contains("," if own == "point" else r"\.").any()
            else own
        )
        decimal = decimal or own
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
