"""Workbooks and MAT-files as text tables, so that one parser serves every format."""

import csv
import datetime
import io
from typing import Any

import numpy as np
import pandas as pd

from common.errors import InputError, unknown_name
from common.logs.content import check_document_size

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def is_document(content: bytes) -> bool:
    return content.startswith((*_WORKBOOK_MARKS, b"MATLAB "))


def tables_in(content: bytes, sheet: str | None) -> dict[str, bytes]:
    """Tab-separated text for each sheet or struct, by name."""
    kind = "MAT-file" if content.startswith(b"MATLAB") else "workbook"
    try:
        check_document_size(content)
        return _mat_tables(content) if kind == "MAT-file" else _sheets(content, sheet)
    except InputError:
        raise
    except Exception as error:  # The parsers raise many types for a damaged file.
        raise InputError(f"it cannot be read as a {kind} ({error}).") from error


def _cell(value: Any) -> Any:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:.0f}:{seconds:.6f}"
    if type(value) is datetime.date:  # A time stamp at midnight.
        return f"{value} 00:00:00"
    return " ".join(value.split()) if isinstance(value, str) else value


def _sheets(content: bytes, only: str | None) -> dict[str, bytes]:
    from python_calamine import CalamineWorkbook

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    if only is not None and only not in workbook.sheet_names:
        raise unknown_name("sheet", only, workbook.sheet_names)
    # Arbin's statistics sheet has the columns of a log, and one row for each cycle.
    names = (
        [only]
        if only
        else [n for n in workbook.sheet_names if not n.lower().startswith("statistic")]
    )
    tables = {}
    for name in names:
        text = io.StringIO()
        rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
            map(_cell, row) for row in rows
        )
        tables[name] = text.getvalue().encode()
    return tables


def _mat_tables(content: bytes) -> dict[str, bytes]:
    import scipy.io

    variables = {k: v for k, v in scipy.io.loadmat(io.BytesIO(content)).items() if k[0] != "_"}
    structs = {
        name: {field: value[field].item() for field in value.dtype.names}
        for name, value in variables.items()
        if value.dtype.names and value.size == 1
    }
    tables = {}
    for name, fields in (structs or {"": variables}).items():
        numeric = {k: np.ravel(v) for k, v in fields.items() if np.asarray(v).dtype.kind in "fiu"}
        rows = max(map(len, numeric.values()), default=0)
        table = pd.DataFrame({k: values for k, values in numeric.items() if len(values) == rows})
        tables[name] = table.to_csv(sep="\t", index=False, lineterminator="\n").encode()
    return tables
