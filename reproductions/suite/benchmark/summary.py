"""The benchmark's tables with intervals, and its plot of error against cost."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from matplotlib.ticker import LogLocator

from common import plotting
from common.experiment import style
from common.experiment.comparison import read_table
from common.experiment.tables import markdown_table
from reproductions.suite import registry
from reproductions.suite.benchmark.protocol import SCENARIOS
from reproductions.suite.benchmark.scoring import interval

EMBEDDED = "cortex_m4.csv"
_MARKERS = "osD^vP*Xh<>"


@dataclass(frozen=True)
class Summary:
    heading: str
    header: list[str]
    rows: list[list[str]]
    note: str


def budget_note(core_s: int) -> str:
    return f"reduced budget: nominally {core_s} core-seconds for each network"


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


def grids(runs: pd.DataFrame, core_s: int, stamp: str, folder: Path) -> list[Summary]:
    """For each data set, the entrants in order of their mean RMSE over the scenarios."""
    found, costs = [], _embedded_costs(folder)
    for dataset, table in runs.groupby("dataset", sort=False):
        means = table.pivot_table("rmse", "estimator", "scenario")
        rows = []
        for name in means.mean(axis=1).sort_values().index:
            rows.append([str(name)])
            for scenario in SCENARIOS:
                own = table[(table["estimator"] == name) & (table["scenario"] == scenario)]
                low, high = interval(own["rmse"].to_numpy())
                best = " ★" * (means[scenario].idxmin() == name)
                rows[-1].append(f"{own['rmse'].mean():.2f} ({low:.2f} to {high:.2f}){best}")
            rows[-1] += costs.get((str(dataset), str(name)), [""] * 3) * bool(costs)
        conditions = ", ".join(filter(None, (stamp, budget_note(core_s))))
        note = (
            f"RMSE in points of SOC: the mean over {table['run'].nunique()} test runs, with its "
            f"95 % bootstrap interval. ★ is the lowest. {conditions.capitalize()}."
        )
        if absent := [name for name in registry.METHODS if name not in means.index]:
            note += f" Incomplete: {', '.join(absent)} did not take part."
        for name, own in table.dropna(subset="coverage").groupby("estimator"):
            shares = own.groupby("scenario", sort=False)["coverage"].mean()
            listed = ", ".join(f"{scenario} {share:.0%}" for scenario, share in shares.items())
            note += f" The 95 % band of {name} covers: {listed}."
        header = ["Estimator", *SCENARIOS]
        if costs:
            header += ["Flash (kB)", "RAM (kB)", "Instructions a sample"]
            note += " The last three columns are of the C export on an emulated Cortex-M4."
        found.append(Summary(str(dataset), header, rows, note))
    return found


def as_markdown(summaries: list[Summary], level: str = "#") -> str:
    sections = [
        f"{level}# {s.heading}\n\n{markdown_table(s.header, s.rows)}\n{s.note}\n" for s in summaries
    ]
    return "\n".join([f"{level} Benchmark\n", *sections])


def draw(board: pd.DataFrame, core_s: int, gallery: style.Gallery) -> None:
    datasets, names = board["dataset"].unique(), sorted(board["estimator"].unique())
    figure, axes = plotting.panels(2, len(datasets), height_in=2.7)
    for column, dataset in zip(axes.T, datasets, strict=True):
        own = board[board["dataset"] == dataset].groupby("estimator")
        means = own[["rmse", "step_us", "parameters"]].mean().astype(float)
        costs = {"step_us": "Time for one sample in Python (µs)", "parameters": "Parameters"}
        for ax, (cost, title) in zip(column, costs.items(), strict=True):
            for name, row in means.iterrows():
                index = names.index(name)
                look = {
                    "marker": _MARKERS[index % len(_MARKERS)],
                    "color": plotting.COLOURS[index % 8],
                }
                ax.loglog(row[cost], row["rmse"], linestyle="", markersize=8, label=name, **look)
            ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            ax.yaxis.set_major_formatter("{x:g}")
            ax.yaxis.set_minor_formatter("")
            plotting.label(ax, title, "RMSE, mean of scenarios", dataset * (ax is column[0]))
    gallery.save(figure, "error_against_cost", "Error against cost", budget_note(core_s))
