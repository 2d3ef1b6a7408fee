"""Our scores beside the published numbers. The only reader of `published.csv`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from common.errors import InputError
from common.experiment.findings import Score, Where
from common.experiment.verdicts import NOT_RUN, QUOTED, VERDICTS, in_unit, verdict
from common.measurements import Array

KEY = list(Where._fields)
COLUMNS = [
    *("paper", *KEY, "unit", "published", "reproduced", "std", "seeds"),
    *("epochs", "paper_epochs", "data", "verdict", "note"),
]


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


def mean_and_spread(values: Sequence[float] | Array, unit: str) -> tuple[str, str]:
    """The mean and the sample standard deviation, which one value does not have."""
    spread = f"{in_unit(float(np.std(values, ddof=1)), unit):.3g}" if len(values) > 1 else ""
    return f"{in_unit(float(np.mean(values)), unit):.5g}", spread


def compare(paper: str, published_csv: Path, scores: Sequence[Score], data: str) -> pd.DataFrame:
    """One row of text for each published number. Simulated data gets no verdict."""
    ours = {tuple(map(str, score.where)): score for score in scores}
    rows = []
    for row in read_table(published_csv, KEY).to_dict("records"):
        row = dict.fromkeys(COLUMNS, "") | row | {"paper": paper}
        if row["quoted_from"]:
            row |= {"verdict": QUOTED, "note": f"the paper's reference {row['quoted_from']}"}
        else:
            row |= _our_side(ours[tuple(row[name] for name in KEY)], row, data)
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
    }


def is_reduced(comparison: pd.DataFrame) -> pd.Series:
    """Which rows were trained for fewer epochs than the paper's."""
    ours, theirs = (pd.to_numeric(comparison[name]) for name in ("epochs", "paper_epochs"))
    return ours < theirs


def verdict_summary(comparison: pd.DataFrame) -> str:
    counts = comparison["verdict"].value_counts()
    found = [f"{counts[name]} {name}" for name in VERDICTS if name in counts]
    return f"{len(comparison)} published numbers, " + (", ".join(found) or "no verdicts")
