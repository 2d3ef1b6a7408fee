"""The tables that a reader of a benchmark sees, each with its legend."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from common.experiment.comparison import read_table
from common.experiment.results import as_sentence, stamp_of
from common.experiment.tables import markdown_table
from common.service.scenarios import ERRORS, HEADLINE, LAB, VOLTAGE_NOISE_V, WRONG_START
from reproductions.suite.benchmark import outside
from reproductions.suite.benchmark.protocol import REMARKS, STARTING_FULL
from reproductions.suite.benchmark.ranking import headlines, unranked
from reproductions.suite.benchmark.scoring import GROUP

EMBEDDED = "cortex_m4.csv"
_RMSE = "★ marks the lowest RMSE of a column, in points of SOC."
_RANKING = (
    "Each is the mean over the seeds and {} test runs. The interval is that of the distance from "
    "the best, by a paired bootstrap over the runs. If it includes 0, we cannot tell the two apart."
)
_FROM_THE_START = (
    "The last four enter no ranking, and begin at a run's first sample: as measured, with an "
    f"initial SOC {100 * WRONG_START:g} points too low, with the current offset, and with "
    f"{1000 * VOLTAGE_NOISE_V:g} mV of noise."
)
_FULL = "† Every run starts full, which gives the SOC away."
_COVERAGE = "The share of samples at which the true SOC lies in the method's own 95 % band."
_CORTEX_M4 = "The C export on an emulated Cortex-M4. Each figure is the largest over the data sets."


@dataclass(frozen=True)
class Summary:
    heading: str
    header: list[str]
    rows: list[list[str]]
    note: str

    @classmethod
    def of(cls, heading: str, cells: pd.DataFrame, *notes: str) -> "Summary":
        header = ["Method" if name == "estimator" else name for name in cells.reset_index()]
        rows = cells.reset_index().astype(object).fillna("").to_numpy().tolist()
        return cls(heading, header, rows, " ".join(filter(None, notes)))


def budget_note(record: Mapping[str, Any]) -> str:
    if core_s := record["core_seconds_per_model"]:
        return f"reduced budget: each built-in network gets about {core_s} core-seconds to train"
    return "each method with its own full settings"


def conditions_of(record: Mapping[str, Any]) -> str:
    """What must stand under every table."""
    parts = filter(None, (stamp_of(record["data"], record["budget"]), budget_note(record)))
    failures = (f"Failed, so its seed is left out: {f}." for f in record.get("failures", ()))
    return " ".join([as_sentence(", ".join(parts)), *failures])


def _with_numbers(table: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    return table.assign(**table.reindex(columns=names).apply(pd.to_numeric, errors="coerce"))


def read_runs(folder: Path) -> pd.DataFrame:
    runs = read_table(folder / "runs.csv", [*GROUP, "run", *ERRORS, "coverage"])
    return _with_numbers(runs, ["rmse", "coverage", "seeds"])


def _text(numbers: Any, form: str = "{:.2f}") -> Any:
    return numbers.map(form.format, na_action="ignore").astype(object)


def _starred(errors: pd.DataFrame, faults: Mapping[str, str]) -> pd.DataFrame:
    """`errors` has a row for each method. One with a fault gets that after its name, and no ★."""
    is_lowest = (errors == errors.drop(list(faults)).min()).mul(~errors.index.isin(faults), axis=0)
    cells = _text(errors).mask(is_lowest, _text(errors, "{:.2f} ★"))
    return cells.rename(index={name: f"{name} ({fault})" for name, fault in faults.items()})


def rankings(runs: pd.DataFrame, record: Mapping[str, Any]) -> list[Summary]:
    """One for each data set."""
    found = []
    for dataset, table in runs.groupby("dataset", sort=False):
        board = headlines(table).set_index("estimator")
        behind = board["headline"] - board["headline"][board["rank"] == 1].min()
        interval = _text(board["behind_low"]) + _text(board["behind_high"], " to {:.2f}")
        cells = pd.DataFrame({"Above the best": _text(behind), "95 % interval": interval})
        cells = cells[board["rank"].fillna(1) > 1].reindex(board.index)
        cells["Seeds"] = _text(table.groupby("estimator")["seeds"].max(), "{:.0f}")
        means = _starred(board["headline"].to_frame("Mean RMSE"), unranked(table))
        notes = _RMSE, _RANKING.format(table["run"].nunique()), REMARKS.get(str(dataset), "")
        cells = means.join(cells.set_axis(means.index))
        found.append(Summary.of(str(dataset), cells, *notes, conditions_of(record)))
    return found


def _side_by_side(runs: pd.DataFrame, board: pd.DataFrame, conditions: str) -> Summary:
    order = board.groupby("estimator")["rank"].mean().sort_values(kind="stable").index
    errors = board.pivot_table("headline", "estimator", "dataset", sort=False).loc[order]
    errors = errors.rename(columns=lambda name: name.rpartition("(")[2].rstrip(")"))
    cells = _starred(errors, unranked(runs))
    return Summary.of("Mean RMSE", cells, _RMSE, "The order is by mean rank.", conditions)


def _by_scenario(dataset: str, runs: pd.DataFrame, order: pd.Series, conditions: str) -> Summary:
    errors = runs.pivot_table("rmse", "estimator", "scenario").filter([*HEADLINE, *LAB])
    cells, notes = _starred(errors.loc[order], unranked(runs)), [_RMSE, _FROM_THE_START]
    if dataset.partition(" (")[0] in STARTING_FULL:
        cells, notes = cells.rename(columns={name: f"{name} †" for name in LAB}), [*notes, _FULL]
    return Summary.of(f"{dataset}, by scenario", cells, *notes, conditions)


def grids(runs: pd.DataFrame, record: Mapping[str, Any], folder: Path) -> list[Summary]:
    """All tables of a folder of results, the most general first."""
    conditions, board, found = conditions_of(record), headlines(runs), rankings(runs, record)
    if len(found) > 1:
        found.insert(0, _side_by_side(runs, board, conditions))
    if (folder / outside.FILE).exists():
        table = _with_numbers(read_table(folder / outside.FILE, outside.COLUMNS), ["ours"])
        table = table[outside.COLUMNS].assign(ours=_text(table["ours"])).set_index("estimator")
        cells = table.rename(columns=str.capitalize)
        found.append(Summary.of("Other people's protocols", cells, "In points of SOC.", conditions))
    for dataset, order in board.groupby("dataset", sort=False)["estimator"]:
        found.append(
            _by_scenario(str(dataset), runs[runs["dataset"] == dataset], order, conditions)
        )
    if runs["coverage"].notna().any():
        shares = runs.pivot_table("coverage", ["estimator", "dataset"], "scenario", sort=False)
        cells = _text(100 * shares.filter([*HEADLINE, *LAB]), "{:.0f}")
        cells = cells.rename_axis(index={"dataset": "Data set"})
        found.append(Summary.of("Coverage of the 95 % band, in %", cells, _COVERAGE, conditions))
    if (folder / EMBEDDED).exists():
        names = {"flash_bytes": "Flash (bytes)", "ram_bytes": "RAM (bytes)"}
        names["instructions"] = "Instructions a sample"
        table = _with_numbers(read_table(folder / EMBEDDED, ["estimator", *names]), list(names))
        cells = _text(table.groupby("estimator")[list(names)].max(), "{:,.0f}")
        found.append(Summary.of("On a microcontroller", cells.rename(columns=names), _CORTEX_M4))
    return found


def as_markdown(summaries: list[Summary], level: str = "#", opening: Sequence[str] = ()) -> str:
    sections = [
        f"{level}# {s.heading}\n\n{markdown_table(s.header, s.rows)}\n{s.note}\n" for s in summaries
    ]
    return "\n".join([f"{level} Benchmark\n", *(f"{line}\n" for line in opening), *sections])
