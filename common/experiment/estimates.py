"""The estimates behind a paper's numbers, as a DataFrame or as files."""

import glob
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from common.experiment.base import Experiment
from common.experiment.comparison import KEY, places
from common.experiment.findings import Score, Where
from common.experiment.results import PREDICTIONS
from common.experiment.tables import Layout
from common.support.console import say
from common.support.errors import InputError
from common.support.file_sets import FileSet, beginning_with
from common.support.progress import tracked


def rows_named(paper: type[Experiment], **given: Any) -> list[Where]:
    """The published numbers that have these values. One that leaves none is refused."""
    where: dict[str, Any] = {}
    for name, value in given.items():
        if value is None:
            continue
        wanted = f"{value:g}" if isinstance(value, float) else str(value)
        wanted = wanted.lower().removeprefix("table").strip() if name == "table" else wanted
        known = dict.fromkeys(str(getattr(row, name)) for row in places(paper.folder(), where))
        if wanted not in known:
            there = f" in table {where['table']}" if where.get("table") else ""
            listed = ", ".join(map(repr, known))
            raise InputError(f"{paper.name} has no {name} {value!r}{there}. It has {listed}.")
        where[name] = wanted
    return places(paper.folder(), where)


def _tables(scores: Iterable[Score]) -> Iterable[pd.DataFrame]:
    """One for each test, since its RMSE and its MAE come from the same estimates."""
    for place, each in {s.where[:-1]: s.predictions for s in scores if s.predictions}.items():
        table = each.as_table()
        yield table.assign(**dict(zip(KEY, place, strict=False)))[[*KEY[:-1], *table]]


def as_table(scores: Sequence[Score]) -> pd.DataFrame:
    if tables := list(_tables(scores)):
        return pd.concat(tables, ignore_index=True)
    raise InputError(
        "No estimates of the SOC lie behind these numbers. They are circuit parameters, means of "
        "other tables' numbers, or numbers that could not be run."
    )


def files_in(folder: Path, layouts: Iterable[Layout], committed: bool) -> Mapping[str, FileSet]:
    """By table. Each is a set of its own, so that a run of one table keeps the others' files."""
    found = {}
    for layout in layouts:
        name = f"{PREDICTIONS}-{Path(layout.file).stem}.csv"
        ours = beginning_with({glob.escape(name): ",".join(KEY[:-1])})
        found[layout.table] = files = FileSet(folder, name, ours, keeps_checksums=not committed)
        files.require_free()
    return found


def write(files: FileSet, scores: Sequence[Score]) -> None:
    """Test by test, as a table's estimates may be millions of rows."""
    if not any(score.predictions for score in scores):
        say(f"There is no {files.record}, as those numbers come without estimates.")
        return
    with files.replaced() as staging:
        path = staging / files.record
        for table in tracked(_tables(scores), f"Writing {files.record}", among=scores):
            rounded = table.round({"time_s": 3, "reference": 7, "estimate": 7})
            rounded.to_csv(path, mode="a", header=not path.exists(), index=False)
    say(f"Wrote {files.folder / files.record}.")
