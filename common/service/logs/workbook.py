"""A workbook's sheets as text tables, so that one parser serves both."""

import csv
import datetime
import io
from typing import Any

from common.support.errors import InputError


def _cell(value: Any) -> Any:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:.0f}:{seconds:.6f}"
    if type(value) is datetime.date:  # A time stamp at midnight.
        return f"{value} 00:00:00"
    return " ".join(value.split()) if isinstance(value, str) else value


def sheets_in(content: bytes) -> dict[str, bytes]:
    """Tab-separated text for each sheet, by name."""
    from python_calamine import CalamineWorkbook

    tables = {}
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for name in workbook.sheet_names:
            rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            writer = csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n")
            writer.writerows(map(_cell, row) for row in rows)
            tables[name] = text.getvalue().encode()
    except (KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # A damaged file may also make the parser panic.
        raise InputError(f"it cannot be read as a workbook ({error}).") from error
    return tables
