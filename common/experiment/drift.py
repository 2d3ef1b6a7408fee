"""How a stored folder of results differs from what was just computed."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from common.experiment import results
from common.experiment.comparison import KEY, read_table
from common.experiment.tables import Layout, arrange
from common.experiment.upgrade import upgrade
from common.experiment.verdicts import BETTER, MATCHES, POINTS_PER_UNIT, QUOTED, WORSE, verdict
from common.support.errors import InputError

TOLERANCE_POINTS = 0.02
# For circuit parameters, which are not in points.
RELATIVE_TOLERANCE = 0.002
RATIO_TOLERANCE = 0.005
# The columns that hold a number in their row's unit.
_VALUES = ("reproduced", "as_printed", "value", "std")
_KEYS = {
    results.COMPARISON: KEY,
    results.CLAIMS: ["claim"],
    results.OBSERVATIONS: ["claim"],
    results.TRIED: ["question", "reading", "scored_on", "metric"],
}
_DECIMAL = re.compile(r"(\d+\.\d+)")
Row = dict[Any, Any]


def value_moved(old: str, new: str, row: Row) -> bool:
    size = abs(float(row.get("reproduced") or row.get("value") or 0))
    if row["unit"] in POINTS_PER_UNIT:
        tolerance = TOLERANCE_POINTS / POINTS_PER_UNIT[row["unit"]]
    elif row["metric"] == "mse":  # What moves its root by the tolerance.
        tolerance = 2 * math.sqrt(size) * TOLERANCE_POINTS / 100
    else:
        tolerance = RELATIVE_TOLERANCE * size
    return not abs(float(old) - float(new)) <= tolerance + 1e-12


def _text_moved(old: str, new: str) -> bool:
    """Words and whole numbers must agree. Decimals in text are in points, and may round apart."""
    then, now = _DECIMAL.split(old), _DECIMAL.split(new)
    return then[::2] != now[::2] or any(
        abs(float(a) - float(b)) > TOLERANCE_POINTS + 1e-12
        for a, b in zip(then[1::2], now[1::2], strict=True)
    )


def _column_fault(old: Row, new: Row, skipped: Sequence[str] = ()) -> str | None:
    for column in (name for name in new if name not in skipped):
        was, now = old[column], new[column]
        try:
            if column in results.RATIOS and was and now:
                moved = not math.isclose(float(was), float(now), rel_tol=RATIO_TOLERANCE)
            elif column in _VALUES and was and now:
                moved = value_moved(was, now, new)
            else:
                moved = _text_moved(was, now)
        except ValueError:
            moved = True
        if moved:
            return f"{column} moved from {was or 'nothing'} to {now or 'nothing'}"
    return None


def _number_fault(old: Row, new: Row, strict: bool) -> str | None:
    if float(old["published"]) != float(new["published"]):
        return f"the published value is {new['published']}, not {old['published']}"
    if not (old["reproduced"] and new["reproduced"]):
        if old["verdict"] != new["verdict"]:
            return f"was {old['verdict']!r}, and is now {new['verdict']!r}"
        return _column_fault(old, new)
    was, now = float(old["reproduced"]), float(new["reproduced"])
    if value_moved(old["reproduced"], new["reproduced"], new):
        return f"moved from {was:g} to {now:g} ({new['unit']})"
    if old["verdict"] in (MATCHES, BETTER) and new["verdict"] == WORSE:
        return f"no longer meets the published {new['published']}: it is {now:g}"
    if new["verdict"] == QUOTED:
        return _column_fault(old, new)
    if old["verdict"] != verdict(was, float(new["published"]), new["metric"], new["unit"]):
        return f"the committed verdict {old['verdict']!r} does not follow from its numbers"
    if strict and new["verdict"] == WORSE:
        return f"is worse than the published {new['published']}: {now:g} (--strict)"
    return _column_fault(old, new, skipped=["verdict"])


def row_name(file: str, row: Row) -> str:
    if file != results.COMPARISON:
        return f"{file}: {', '.join(row[name] for name in _KEYS.get(file, list(row)[:5]))}"
    table, model, train, test, temperature_c, metric = (row[name] for name in KEY)
    parts = (f"table {table}", model, f"{train} to {test}" if test else train)
    return ", ".join(filter(None, (*parts, temperature_c and f"{temperature_c} °C", metric)))


def table_faults(
    file: str, committed: pd.DataFrame, recomputed: pd.DataFrame, strict: bool = False
) -> list[str]:
    """A line for each row that fails."""
    old, new = (
        {row_name(file, row): row for row in table.to_dict("records")}
        for table in (committed, recomputed)
    )
    fault_of: Callable[[Row, Row], str | None] = (
        partial(_number_fault, strict=strict) if file == results.COMPARISON else _column_fault
    )
    found = [f"{file}: a committed row stands twice"] * (len(old) < len(committed))
    for name in new | old:
        if name not in old:
            found.append(f"{name}: missing from the committed results")
        elif name not in new:
            found.append(f"{name}: committed, but no longer computed")
        elif fault := fault_of(old[name], new[name]):
            found.append(f"{name}: {fault}")
    return found


@dataclass(frozen=True, eq=False)
class Recomputed:
    """What a paper's folder must hold."""

    tables: dict[str, pd.DataFrame]
    # The part of `run.json` that is the same on every machine.
    record: dict[str, Any]
    # Rows that name this cell cannot be compared, since its data is absent.
    lacking: str = ""

    def faults(self, folder: Path, strict: bool = False) -> list[str]:
        checks: list[Callable[[], Iterable[str]]] = [
            partial(self.file_faults, folder, name, strict) for name in self.tables
        ]
        checks += [partial(self._page_faults, folder), partial(self._record_faults, folder)]
        found = [
            f"{path.name} is committed, but no longer computed"
            for path in sorted(folder.glob("*.csv"))
            if path.name not in self.tables and not path.name.startswith(results.PREDICTIONS)
        ]
        for check in checks:
            try:
                found += check()
            except InputError as error:
                found.append(str(error))
        return list(dict.fromkeys(found))

    def _read(self, folder: Path, file: str) -> pd.DataFrame:
        if file == results.COMPARISON:
            return upgrade(folder / file)
        return read_table(folder / file, list(self.tables[file]))

    def lacks_data(self, name: str) -> bool:
        return bool(self.lacking) and self.lacking.lower() in name.lower()

    def _lacks(self, file: str, row: Row) -> bool:
        return self.lacks_data(row_name(file, row))

    def file_faults(self, folder: Path, file: str, strict: bool) -> list[str]:
        committed, recomputed = (
            table.loc[[not self._lacks(file, row) for row in table.to_dict("records")]]
            for table in (self._read(folder, file), self.tables[file])
        )
        return table_faults(file, committed, recomputed, strict)

    def unchecked(self, folder: Path) -> list[str]:
        return [
            row_name(file, row)
            for file in self.tables
            if self.lacking and (folder / file).exists()
            for row in self._read(folder, file).to_dict("records")
            if self._lacks(file, row) and (row.get("verdict") != QUOTED or row["reproduced"])
        ]

    def _page_faults(self, folder: Path) -> Iterator[str]:
        layouts = [Layout(**fields) for fields in self.record["tables"]]
        comparison = self._read(folder, results.COMPARISON)
        grids = {layout.file: arrange(comparison, layout) for layout in layouts}
        for name, text in results.table_pages(self.record["paper"], grids, "").items():
            if not (folder / name).is_file():
                yield f"{folder / name} does not exist."
            elif (folder / name).read_text(encoding="utf-8", errors="replace") != text:
                yield f"{name} does not follow from {results.COMPARISON}"

    def _record_faults(self, folder: Path) -> Iterator[str]:
        stored = results.read_run_record(folder)
        for name, now in self.record.items():
            was = stored.get(name)
            if self.lacking and isinstance(now, dict) and isinstance(was, dict):
                was = {key: was.get(key) for key in now}
            if was != now:
                yield f"{results.RECORD}: {name} is not what this run has"
        if "figures" not in stored:
            yield f"{results.RECORD} does not list the figures"
        for name in stored.get("figures", ()):
            if not (folder / name).is_file():
                yield f"{folder / name} does not exist."
