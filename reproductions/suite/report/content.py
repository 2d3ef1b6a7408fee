"""What the report says, read from a folder of results."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from common.errors import InputError
from common.experiment.comparison import COLUMNS, is_reduced, read_table
from common.experiment.results import read_run_record
from common.experiment.runner import stamp_of
from common.experiment.tables import Grid, Layout, arrange
from common.experiment.verdicts import SYMBOLS, VERDICTS
from reproductions.suite import registry
from reproductions.suite.benchmark import summary
from reproductions.suite.benchmark.scoring import ERRORS, GROUP

CLAIM_COLUMNS = ["claim", "holds", "evidence", "conditions"]
READING_COLUMNS = ["question", "reading", "chosen", "scored_on", "metric", "unit", "value", "std"]
_PROSE = ("Findings", "Choices", "Errata")


@dataclass(frozen=True, eq=False)
class PaperResults:
    name: str
    folder: Path
    record: dict[str, Any]
    comparison: pd.DataFrame
    claims: pd.DataFrame
    readings: pd.DataFrame

    @classmethod
    def read(cls, name: str, folder: Path) -> "PaperResults":
        claims = [folder / "claims.csv", *sorted(folder.glob("claims_*.csv"))]
        comparison = read_table(folder / "comparison.csv", COLUMNS)
        for column in ("published", "reproduced", "std", "seeds", "epochs", "paper_epochs"):
            bad = pd.to_numeric(comparison[column], errors="coerce").isna() & (
                comparison[column] != ""
            )
            if bad.any():
                raise InputError(
                    f"{folder / 'comparison.csv'}: row {bad.idxmax() + 2}: {column} is no number."
                )
        return cls(
            name,
            folder,
            read_run_record(folder),
            comparison,
            pd.concat([read_table(path, CLAIM_COLUMNS) for path in claims]),
            read_table(folder / "sensitivity.csv", READING_COLUMNS),
        )

    @property
    def stamp(self) -> str:
        return stamp_of(self.record["data"], self.record["budget"])

    @property
    def counts(self) -> dict[str, int]:
        return {verdict: int((self.comparison["verdict"] == verdict).sum()) for verdict in VERDICTS}

    @property
    def claims_held(self) -> str:
        holds = self.claims["holds"]
        return f"{(holds == 'yes').sum()} of {holds.isin(['yes', 'no']).sum()}"

    @property
    def caveats(self) -> str:
        """What a reader must know before quoting this paper's counts."""
        reduced = int(is_reduced(self.comparison).sum())
        substitute = int((self.comparison["data"] == "substitute").sum())
        # Claims in a file of their own may have a smaller budget than the tables.
        conditions = Counter(c for c in self.claims["conditions"] if c and c != self.stamp)
        parts = [
            self.stamp,
            f"{reduced} at a reduced budget" * bool(reduced),
            f"{substitute} on substitute data" * bool(substitute),
            *(f"{condition} for {count} of the claims" for condition, count in conditions.items()),
        ]
        return ", ".join(filter(None, parts))

    @property
    def grids(self) -> dict[str, Grid]:
        layouts = [Layout(**fields) for fields in self.record["tables"]]
        return {layout.table: arrange(self.comparison, layout) for layout in layouts}

    @property
    def prose(self) -> dict[str, str]:
        """Sections of the paper's README. Its findings are about the real results only."""
        readme = (registry.paper_folder(self.name) / "README.md").read_text(encoding="utf-8")
        sections = dict(re.findall(r"^## (.+?)\n(.*?)(?=^## |\Z)", readme, re.M | re.S))
        return {
            name: sections[name].strip() for name in _PROSE[bool(self.stamp) :] if name in sections
        }


@dataclass(frozen=True)
class BenchmarkResults:
    folder: Path
    record: dict[str, Any]
    summaries: list[summary.Summary]

    @classmethod
    def read(cls, folder: Path) -> "BenchmarkResults":
        record = read_run_record(folder)
        runs = read_table(folder / "runs.csv", [*GROUP, "run", *ERRORS, "coverage"])
        runs = runs.assign(
            **{c: pd.to_numeric(runs[c], errors="coerce") for c in ("rmse", "coverage")}
        )
        stamp = stamp_of(record["data"], record["budget"])
        return cls(folder, record, summary.grids(runs, record["core_seconds_per_model"], stamp))


def read_results(results: Path) -> tuple[list[PaperResults], BenchmarkResults | None]:
    papers = [PaperResults.read(n, results / n) for n in registry.PAPERS if (results / n).is_dir()]
    if not papers:
        raise InputError(
            f"{results} holds no paper's results. Run `python -m reproductions all` first."
        )
    benchmark = results / "benchmark"
    return papers, BenchmarkResults.read(benchmark) if benchmark.is_dir() else None


def scoreboard(papers: list[PaperResults]) -> tuple[list[str], list[list[str]]]:
    """(header, rows)."""
    header = [
        "Paper",
        "Numbers",
        *(f"{SYMBOLS[v]} {v}" for v in VERDICTS),
        "Claims that hold",
        "Caveats",
    ]
    rows = [
        [p.name, str(len(p.comparison)), *map(str, p.counts.values()), p.claims_held, p.caveats]
        for p in papers
    ]
    return header, rows
