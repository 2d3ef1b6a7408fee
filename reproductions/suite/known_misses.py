"""Every RMSE must meet its published value, or stand with a reason in its paper's list."""

import csv
import io
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from common.experiment.comparison import KEY, read_table
from common.experiment.drift import Row, row_name, value_moved
from common.experiment.results import COMPARISON
from common.experiment.verdicts import WORSE
from common.support.errors import InputError

FILE = "known_misses.csv"
COLUMNS = [*KEY, "reproduced", "reason"]


def _line(row: Row, reason: str = "") -> str:
    """As the file must have it. The reason is always in quotes, since it may gain a comma."""
    start, end = io.StringIO(), io.StringIO()
    csv.writer(start, lineterminator=",").writerow(row[name] for name in COLUMNS[:-1])
    csv.writer(end, lineterminator="", quoting=csv.QUOTE_ALL).writerow([reason])
    return start.getvalue() + end.getvalue()


def _read(path: Path) -> dict[str, Row]:
    """A paper that misses nothing needs no file."""
    if not path.exists():
        return {}
    table = read_table(path, COLUMNS)
    if not isinstance(table.index, pd.RangeIndex):
        raise InputError(f"{path}: row 2 has too many commas. Put its reason in quotes.")
    listed: dict[str, Row] = {}
    for number, row in enumerate(table.map(str.strip).to_dict("records"), start=2):
        if not any(row.values()):
            continue
        if pd.isna(pd.to_numeric(row["reproduced"], errors="coerce")):
            raise InputError(f"{path}: row {number}: reproduced is not a valid number.")
        if listed.setdefault(row_name(COMPARISON, row), row) is not row:
            raise InputError(f"{path}: row {number} repeats an earlier one.")
    return listed


def _fault(path: Path, entry: Row | None, row: Row | None) -> str | None:
    if row is None:
        return f"is no published RMSE. Remove its line from {path}."
    ours = f"{row['reproduced'] or 'nothing'} against the published {row['published']}"
    if row["verdict"] != WORSE:
        return f"no longer misses, with {ours}. Remove its line from {path}." if entry else None
    if entry is None:
        header = f"{','.join(COLUMNS)}\n" * (not path.exists())
        return (
            f"misses, with {ours}. Mend that, or add this to {path}, with the reason between the "
            f"quotes:\n{header}{_line(row)}"
        )
    # A value that stayed on the list after a gain would let the error slip back unseen.
    if value_moved(entry["reproduced"], row["reproduced"], row):
        way = "worse" if float(row["reproduced"]) > float(entry["reproduced"]) else "better"
        return (
            f"a known miss got {way}, from {entry['reproduced']} to {ours}. If that is right and "
            f"the reason holds, change its line in {path} to:\n{_line(row, entry['reason'])}"
        )
    return None if entry["reason"] else f"its line in {path} gives no reason."


def judge(
    paper_folder: Path, comparison: pd.DataFrame, lacks_data: Callable[[str], bool]
) -> tuple[list[str], list[str]]:
    """The names of the rows that are rightly listed, and the faults."""
    path = paper_folder / FILE
    try:
        listed = _read(path)
    except InputError as error:
        return [], [str(error)]
    rmses = comparison[comparison["metric"] == "rmse"].to_dict("records")
    rows = {row_name(COMPARISON, row): row for row in rmses}
    names = [name for name in rows | listed if not lacks_data(name)]
    faults = {name: _fault(path, listed.get(name), rows.get(name)) for name in names}
    return (
        [name for name in names if name in listed and not faults[name]],
        [f"{name}: {fault}" for name, fault in faults.items() if fault],
    )
