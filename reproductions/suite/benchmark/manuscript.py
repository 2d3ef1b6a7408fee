"""The benchmark's tables for a paper: the leaderboard for one column, and the scenarios for two."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from common.service.scenarios import HEADLINE
from reproductions.suite.benchmark import ranking, summary
from reproductions.suite.benchmark.scoring import COSTS
from reproductions.suite.report.latex import latex_table

_HEADER = ["Method", "RMSE", "MAE", "Param.", "µs"]


def _label(kind: str, name: str) -> str:
    return "-".join([f"tab:{kind}", *re.findall(r"-?[a-z0-9]+", name.lower())])


def _cost(row: pd.Series) -> str:
    if pd.notna(row["step_us"]):
        return f"{row['step_us']:,.0f}" if row["step_us"] >= 10 else f"{row['step_us']:.2g}"
    return f"{row['batch_us']:.2g}†"


def leaderboard(board: pd.DataFrame, record: Mapping[str, Any]) -> str:
    tables = []
    for dataset, rows in board[board["scenario"].isin(HEADLINE)].groupby("dataset", sort=False):
        faults = ranking.unranked(rows)
        means = rows.groupby("estimator")[["rmse", "mae", *COSTS]].mean()
        means = means.assign(unranked=means.index.isin(faults)).sort_values(["unranked", "rmse"])
        cells = [
            [
                f"{name} ({faults[name]})" if name in faults else name,
                *(f"{row[metric]:.2f}" for metric in ("rmse", "mae")),
                "" if pd.isna(row["parameters"]) else f"{row['parameters']:,.0f}",
                _cost(row),
            ]
            for name, row in means.iterrows()
        ]
        notes = [
            "In points of SOC, as the mean over starts in mid-run with true and faulty sensors.",
            "µs: processor time for one streamed sample, in Python.",
            "† For a whole log at once, which is cheaper." if means["step_us"].hasnans else "",
            summary.conditions_of(record),
        ]
        caption, label = f"SOC error and cost on {dataset}", _label("soc", dataset)
        tables.append(latex_table(caption, _HEADER, cells, notes, label, align="r"))
    return "\n".join(tables)


def in_full(summaries: Sequence[summary.Summary]) -> str:
    return "\n".join(
        latex_table(s.heading, s.header, s.rows, [s.note], _label("all", s.heading), is_wide=True)
        for s in summaries
    )
