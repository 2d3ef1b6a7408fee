"""Our scores beside the published numbers. The only reader of `published.csv`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from common.experiment.findings import Score, Where
from common.experiment.gains import Published
from common.experiment.verdicts import (
    NOT_RUN,
    POINTS_PER_UNIT,
    QUOTED,
    in_unit,
    verdict,
)
from common.measurements import Array
from common.support.errors import InputError

KEY = list(Where._fields)
COLUMNS = [
    *("paper", *KEY, "unit", "published", "reproduced", "std", "seeds"),
    *("epochs", "paper_epochs", "data", "verdict", "note", "role", "basis", "as_printed"),
]
# In a note, it comes before what was cut down, which runs to the note's end.
REDUCED = "reduced budget: "
# A quoted number's note begins with it.
REFERENCE = "the paper's reference "
# A part of a note that begins with it says how ours was scored, and stands under the table.
SCORED = "Ours is scored "
_NUMBERS = ("published", "reproduced", "std", "seeds", "epochs", "paper_epochs", "as_printed")


def read_table(path: Path, columns: Sequence[str]) -> pd.DataFrame:
    """A results CSV as text, so that numbers stay as they were printed."""
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
    except FileNotFoundError as error:
        raise InputError(f"{path} does not exist.") from error
    except ValueError as error:
        raise InputError(f"{path} is damaged: {error}") from error
    if absent := [name for name in columns if name not in table]:
        raise InputError(f"{path} has no column {absent[0]!r}.")
    return table


def published_rows(paper_folder: Path) -> pd.DataFrame:
    return read_table(paper_folder / "published.csv", [*KEY, "role"])


def rows_where(table: pd.DataFrame, where: dict[str, Any]) -> pd.DataFrame:
    """A value may be a list of those allowed."""
    for column, wanted in where.items():
        allowed = wanted if isinstance(wanted, list) else [wanted]
        table = table[table[column].isin(list(map(str, allowed)))]
    return table


def _whole_number(text: str) -> int | str:
    return int(text) if text.lstrip("-").isdigit() else text


def places(paper_folder: Path, where: dict[str, Any]) -> list[Where]:
    """The names of the published numbers that `where` picks, without their values."""
    rows = rows_where(published_rows(paper_folder), where)[KEY]
    found = [Where(*row) for row in rows.itertuples(index=False)]
    return [row._replace(temperature_c=_whole_number(str(row.temperature_c))) for row in found]


def _published_errors(paper_folder: Path, published: Published) -> list[pd.Series]:
    """The method's and the rival's RMSE in each test, in points."""
    rows = rows_where(published_rows(paper_folder), {"metric": "rmse"} | published.rows)
    rows = rows.set_index([name for name in KEY if name != "model"])
    points = rows["published"].astype(float) * rows["unit"].map(POINTS_PER_UNIT)
    return [points[rows["model"] == name] for name in (published.model, published.rival)]


def published_error(paper_folder: Path, published: Published) -> float:
    return float(_published_errors(paper_folder, published)[0].mean())


def published_ratio(paper_folder: Path, published: Published) -> float:
    """The geometric mean, over the paper's tests, of its method's error over the rival's."""
    model, rival = _published_errors(paper_folder, published)
    ratios = model / rival
    if ratios.empty or ratios.isna().any():
        raise LookupError(f"{paper_folder.name} has not published the same tests for {published}.")
    return float(np.exp(np.log(ratios).mean()))


def with_valid_numbers(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    for column in _NUMBERS:
        numbers = pd.to_numeric(table[column], errors="coerce").astype(float)
        optional = (table[column] == "") & (column != "published")
        if (bad := ~np.isfinite(numbers) & ~optional).any():
            raise InputError(f"{path}: row {bad.idxmax() + 2}: {column} is not a valid number.")
    return table


def mean_and_spread(values: Sequence[float] | Array, unit: str) -> tuple[str, str]:
    """The mean and the sample standard deviation, which one value does not have."""
    spread = f"{in_unit(float(np.std(values, ddof=1)), unit):.3g}" if len(values) > 1 else ""
    return f"{in_unit(float(np.mean(values)), unit):.5g}", spread


def compare(
    paper: str, paper_folder: Path, scores: Sequence[Score], data: str, **where: Any
) -> pd.DataFrame:
    """One row of text for each published number that `where` picks. Simulated data gets no
    verdict, and a quoted number keeps `quoted` even with ours beside it."""
    ours = {tuple(map(str, score.where)): score for score in scores}
    rows = []
    for row in rows_where(published_rows(paper_folder), where).to_dict("records"):
        row = dict.fromkeys(COLUMNS, "") | row | {"paper": paper}
        place = tuple(row[name] for name in KEY)
        if not row["quoted_from"] or place in ours:
            row |= _our_side(ours[place], row, data)
        if row["quoted_from"]:
            notes = (f"{REFERENCE}{row['quoted_from']}", row["note"] * bool(row["reproduced"]))
            row |= {"verdict": QUOTED, "note": "; ".join(filter(None, notes))}
        if data == "simulated":
            row |= {"data": data, "verdict": ""}
        rows.append(row)
    return pd.DataFrame(rows)[COLUMNS]


def _our_side(score: Score, row: dict[str, str], data: str) -> dict[str, str]:
    if not len(score.values):
        return {"verdict": NOT_RUN, "note": score.note}
    reproduced, spread = mean_and_spread(score.values, row["unit"])
    return {
        "reproduced": reproduced,
        "std": spread,
        "seeds": str(len(score.values)),
        "epochs": str(score.epochs or ""),
        "paper_epochs": str(score.paper_epochs or ""),
        "data": "substitute" if score.substitute else data,
        "verdict": verdict(float(reproduced), float(row["published"]), row["metric"], row["unit"]),
        "note": score.note,
        "basis": score.basis,
        "as_printed": mean_and_spread(score.as_printed, row["unit"])[0]
        if len(score.as_printed)
        else "",
    }


def is_reduced(comparison: pd.DataFrame) -> pd.Series:
    """Which rows were trained for fewer epochs than the paper's, or name another economy."""
    ours, theirs = (pd.to_numeric(comparison[name]) for name in ("epochs", "paper_epochs"))
    return (ours < theirs) | comparison["note"].str.contains(REDUCED, regex=False)
