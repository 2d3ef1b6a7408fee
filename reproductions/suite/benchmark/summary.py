"""The benchmark's tables with intervals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from common.experiment.comparison import read_table
from common.experiment.results import stamp_of
from common.experiment.tables import markdown_table
from common.service.scenarios import ERRORS, HEADLINE, LAB, SERVICE
from reproductions.suite import registry
from reproductions.suite.benchmark import outside
from reproductions.suite.benchmark.protocol import OWN_LOGS, REMARKS, STARTING_FULL
from reproductions.suite.benchmark.ranking import headlines, interval, unranked
from reproductions.suite.benchmark.scoring import GROUP

EMBEDDED = "cortex_m4.csv"


@dataclass(frozen=True)
class Summary:
    heading: str
    header: list[str]
    rows: list[list[str]]
    note: str


def budget_note(core_s: int) -> str:
    """0 stands for no limit."""
    if not core_s:
        return "each method with its own full settings"
    return f"reduced budget: nominally {core_s} core-seconds for each built-in network"


def conditions_of(record: Mapping[str, Any]) -> str:
    parts = (
        stamp_of(record["data"], record["budget"]),
        budget_note(record["core_seconds_per_model"]),
    )
    return f"{', '.join(filter(None, parts)).capitalize()}."


def _embedded_costs(folder: Path) -> dict[tuple[str, str], list[str]]:
    """By data set and entrant, if `python -m benchmarks cortex-m4` has written them here."""
    if not (folder / EMBEDDED).exists():
        return {}
    numbers = ["flash_bytes", "ram_bytes", "instructions"]
    table = read_table(folder / EMBEDDED, ["dataset", "estimator", *numbers])
    values = table[numbers].apply(pd.to_numeric, errors="coerce").to_numpy().tolist()
    return {
        key: [f"{flash / 1e3:.1f}", f"{ram / 1e3:.1f}", f"{instructions:,.0f}"]
        for key, (flash, ram, instructions) in zip(
            zip(table["dataset"], table["estimator"], strict=True), values, strict=True
        )
    }


def read_runs(folder: Path) -> pd.DataFrame:
    runs = read_table(folder / "runs.csv", [*GROUP, "run", *ERRORS, "coverage"])
    numbers = runs.columns.intersection(["rmse", "coverage", "seeds"])
    return runs.assign(**{name: pd.to_numeric(runs[name], errors="coerce") for name in numbers})


def grids(runs: pd.DataFrame, record: Mapping[str, Any], folder: Path) -> list[Summary]:
    """For each data set its scores in service, then the outside protocols, then the lab's."""
    conditions, board = conditions_of(record), headlines(runs)
    costs, in_service, in_the_lab = _embedded_costs(folder), [], []
    for dataset, ranked in board.groupby("dataset", sort=False):
        table, remarks = runs[runs["dataset"] == dataset], record.get("remarks", {})
        in_service.append(_in_service(table, ranked, conditions, remarks.get(dataset, {})))
        in_the_lab.append(_in_the_lab(table, list(ranked["estimator"]), costs, conditions))
    side_by_side = [_side_by_side(board, conditions)] if len(in_service) > 1 else []
    return [*side_by_side, *in_service, *_outside(folder, conditions), *in_the_lab]


def _side_by_side(board: pd.DataFrame, conditions: str) -> Summary:
    marks = board["rank"].map({1: " ★"}).fillna("").mask(board["rank"].isna(), " (no rank)")
    cells = board.assign(cell=board["headline"].map("{:.2f}".format) + marks)
    table = cells.pivot(index="estimator", columns="dataset", values="cell").fillna("")
    order = board.groupby("estimator")["rank"].mean().sort_values(kind="stable").index
    table = table.loc[order, board["dataset"].unique()]
    header = ["Estimator", *(name.rpartition("(")[2].rstrip(")") for name in table)]
    note = f"RMSE in points of SOC, and ★ the lowest. The order is by mean rank. {conditions}"
    return Summary("All headlines", header, table.reset_index().to_numpy().tolist(), note)


def _scores(table: pd.DataFrame, name: str, scenario: str, with_interval: bool) -> str:
    by_entrant = table[table["scenario"] == scenario].groupby("estimator")["rmse"]
    fair = by_entrant.mean().drop(list(unranked(table)))
    own, best = by_entrant.get_group(name), " ★" * (name in fair and fair.idxmin() == name)
    spread = " ({:.2f} to {:.2f})".format(*interval(own.to_numpy())) if with_interval else ""
    return f"{own.mean():.2f}{spread}{best}"


def _coverage(table: pd.DataFrame) -> str:
    note = ""
    for name, own in table.dropna(subset="coverage").groupby("estimator"):
        shares = own.groupby("scenario", sort=False)["coverage"].mean()
        listed = ", ".join(f"{scenario} {share:.0%}" for scenario, share in shares.items())
        note += f" The 95 % band of {name} covers {shares.mean():.1%}: {listed}."
    return note


def _in_service(
    table: pd.DataFrame, ranked: pd.DataFrame, conditions: str, remarks: Mapping[str, str]
) -> Summary:
    table = table[table["scenario"].isin(HEADLINE)]
    scenarios, best = list(table["scenario"].unique()), ranked.dropna()["headline"].min()
    rows, dataset = [], table["dataset"].iloc[0]
    for name, headline, low, high, rank in ranked.drop(columns="dataset").itertuples(index=False):
        behind = f"{headline - best:.2f} ({low:.2f} to {high:.2f})" * bool(headline > best)
        behind = f"{unranked(table)[name]}: no rank" if pd.isna(rank) else behind
        scores = (_scores(table, name, scenario, with_interval=False) for scenario in scenarios)
        rows.append([name, f"{headline:.2f}{' ★' * (not behind)}", behind, *scores])
    counts = table.groupby("scenario", sort=False)["run"].nunique()
    logs = f" and {counts[SERVICE[0]]} service logs" if SERVICE[0] in counts else ""
    note = (
        f"RMSE in points of SOC, as the mean over {counts.iloc[0]} test runs{logs}. The headline "
        "is the mean of the scenarios, and ★ the lowest. In brackets is the 95 % bootstrap "
        f"interval, paired over runs: where it holds 0, the order is not settled. {conditions}"
    )
    if "seeds" in table and len(several := table["estimator"][table["seeds"] > 1].unique()):
        note += f" The mean of {table['seeds'].max()} seeds: {', '.join(several)}."
        note += " Other networks have one."
    note += f" {REMARKS[dataset]}" if dataset in REMARKS else ""
    note += "".join(f" {remark}" for remark in remarks.values())
    absent = [name for name in registry.METHODS if name not in {*ranked["estimator"], *remarks}]
    if absent and dataset != OWN_LOGS:
        note += f" Incomplete: {', '.join(absent)} did not take part."
    header = ["Estimator", "Headline", "Behind the best", *scenarios]
    return Summary(dataset, header, rows, note + _coverage(table))


def _in_the_lab(
    table: pd.DataFrame, names: list[str], costs: dict[tuple[str, str], list[str]], conditions: str
) -> Summary:
    table, dataset = table[table["scenario"].isin(LAB)], table["dataset"].iloc[0]
    rows = [
        [name, *(_scores(table, name, scenario, with_interval=True) for scenario in LAB)]
        + costs.get((dataset, name), [""] * 3) * bool(costs)
        for name in names
    ]
    given_away = dataset.partition(" (")[0] in STARTING_FULL
    header = ["Estimator", *(scenario + " †" * given_away for scenario in LAB)]
    note = f"RMSE in points of SOC, with its 95 % bootstrap interval over runs. {conditions}"
    note += "".join(f" {name} is {fault}." for name, fault in unranked(table).items())
    note += " † Every run starts full, which gives the SOC away." * given_away
    note += _coverage(table)
    if costs:
        header += ["Flash (kB)", "RAM (kB)", "Instructions a sample"]
        note += " The last three columns are of the C export on an emulated Cortex-M4."
    return Summary(f"{dataset}, from the first sample", header, rows, note)


def _outside(folder: Path, conditions: str) -> list[Summary]:
    if not (folder / outside.FILE).exists():
        return []
    table = read_table(folder / outside.FILE, outside.COLUMNS)[outside.COLUMNS]
    ours = pd.to_numeric(table["ours"], errors="coerce").map("{:.2f}".format).replace("nan", "")
    header = [name.capitalize() for name in outside.COLUMNS]
    rows = table.assign(ours=ours).to_numpy().tolist()
    return [Summary("Other people's protocols", header, rows, f"In points of SOC. {conditions}")]


def as_markdown(summaries: list[Summary], level: str = "#", opening: Sequence[str] = ()) -> str:
    sections = [
        f"{level}# {s.heading}\n\n{markdown_table(s.header, s.rows)}\n{s.note}\n" for s in summaries
    ]
    return "\n".join([f"{level} Benchmark\n", *(f"{line}\n" for line in opening), *sections])
