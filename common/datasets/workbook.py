"""The data sheets of CALCE's workbooks."""

import functools
from pathlib import Path

import pandas as pd
from python_calamine import CalamineWorkbook

from common.support.errors import InputError


@functools.lru_cache(maxsize=32)
def read_sheets(path: Path, column: str) -> pd.DataFrame:
    """The log: the sheets that have `column` in their first row, joined. Do not modify it."""
    # Opened by content, because CALCE's `.xls` files are really xlsx.
    with path.open("rb") as file:
        workbook = CalamineWorkbook.from_filelike(file)
    names = [name for name in workbook.sheet_names if not name.startswith("Statistics")]
    # Arbin logs to sheets named Channel. A Sheet1 beside them is somebody's copy of the log.
    for group in ([name for name in names if name.startswith("Channel")], names):
        sheets = (workbook.get_sheet_by_name(name).to_python() for name in group)
        if tables := [pd.DataFrame(s[1:], columns=s[0]) for s in sheets if s and column in s[0]]:
            return pd.concat(tables, ignore_index=True)
    raise InputError(f"{path} has no sheet with the column {column!r}.")
