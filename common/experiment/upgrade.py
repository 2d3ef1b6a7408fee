"""The one place that knows how an earlier release's folder of results differs from today's.

Format 4 lacks the claims' IDs, and its Markdown tables look otherwise. Format 3 also lacks the
sweep of open settings, and the list of its own files. Format 2 also lacks a claim's ratios.
Format 1 also lacks the observations, the headline, and each row's role and basis.
"""

from pathlib import Path
from typing import Any

import pandas as pd

from common.experiment import comparison, results
from common.support.file_sets import start_of

_FIRST_COMPARISON = comparison.COLUMNS[: comparison.COLUMNS.index("role")]
# What an earlier comparison can be checked on. Its notes said other things.
COMPARABLE = [name for name in _FIRST_COMPARISON if name != "note"]
# How the files begin that an earlier `run.json` does not list.
_OF_A_PAPER = {
    **dict.fromkeys(("comparison.csv", "claims.csv", "observations.csv"), "paper,"),
    **{"sensitivity.csv": "paper,", "unseen_loads.csv": "table,"},
    **dict.fromkeys(("table?.md", "text.md"), "# "),
}
_OF_A_BENCHMARK = {
    **dict.fromkeys(("runs.csv", "leaderboard.csv", "headline.csv"), "dataset,"),
    **{"cortex_m4.csv": "dataset,estimator,flash"},
    **{"outside.csv": "protocol,estimator,", "predictions.csv.gz": "", "README.md": "# "},
    **{"leaderboard.tex": "% Needs", "index.html": "<!"},
}


def upgrade(path: Path, paper_folder: Path | None = None) -> pd.DataFrame:
    """A comparison, or a table of claims, with today's columns. Those that it lacks are empty,
    but for a row's role, which is a fact of the paper."""
    if path.name == results.COMPARISON:
        table = comparison.read_table(path, _FIRST_COMPARISON)
        if "role" not in table and paper_folder:
            roles = comparison.published_rows(paper_folder)[[*comparison.KEY, "role"]]
            table = table.merge(roles, "left").fillna("baseline")
        return comparison.with_valid_numbers(_filled(table, comparison.COLUMNS), path)
    columns = results.CLAIM_COLUMNS
    if path.name == results.OBSERVATIONS and not path.exists():
        return pd.DataFrame(columns=columns)
    parts = [path, *sorted(path.parent.glob(f"{path.stem}_*.csv"))]
    first = columns[: columns.index("section")]
    return _filled(pd.concat(comparison.read_table(part, first) for part in parts), columns)


def _filled(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    return table.reindex(columns=columns).astype(object).fillna("")


def version_and_seeds(table: pd.DataFrame, record: dict[str, Any] | None) -> tuple[int, int | None]:
    """Of an upgraded comparison, which a user may have kept alone. Format 1 had fewer seeds."""
    if record and record["format_version"] > 1:
        return record["format_version"], None
    if any(table["role"]):
        return results.RESULTS_FORMAT_VERSION, None
    return 1, max(int(float(count or 1)) for count in ["", *table["seeds"]])


def unlisted_files(folder: Path, record: dict[str, Any]) -> list[str]:
    """Those that we wrote, for a record that has no list of them."""
    starts = _OF_A_PAPER if "paper" in record else _OF_A_BENCHMARK
    found = (
        p for n, start in starts.items() for p in folder.glob(n) if start_of(p).startswith(start)
    )
    return [*record.get("figures", ()), *(path.name for path in found)]
