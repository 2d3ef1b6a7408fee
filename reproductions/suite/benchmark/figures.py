"""The benchmark's figures: error against cost, and a method's best and worst runs."""

from collections.abc import Mapping, Sequence

import pandas as pd
from matplotlib.ticker import LogLocator

from common.experiment.style import Gallery
from common.service.scenarios import HEADLINE
from common.support import plotting
from reproductions.suite.benchmark.ranking import unranked
from reproductions.suite.benchmark.scoring import COSTS, Key, Scored

_MARKERS = "osD^vP*Xh<>pd8H"


def draw_extremes(scored: Mapping[Key, Sequence[Scored]], gallery: Gallery, caveat: str) -> None:
    figure, axes = plotting.panels(2 * len(scored), 2, width_in=5, height_in=1.9)
    for rows, ((dataset, name), folds) in zip(axes.reshape(-1, 2, 2), scored.items(), strict=True):
        for (top, bottom), pick, word in zip(rows.T, (min, max), ("best", "worst"), strict=True):
            trace = pick((t for fold in folds for t in fold.extremes), key=lambda t: t.rmse)
            case, minutes = trace.case, trace.case.measurements.time_s / 60
            look = {"color": plotting.PROPOSED, "linewidth": 0.8}
            top.plot(minutes, 100 * trace.soc, label="estimate", **look)
            top.plot(minutes, 100 * case.reference, "k--", linewidth=0.9, label="reference")
            bottom.plot(minutes, 100 * (trace.soc - case.reference), **look)
            title = f"{name} on {dataset}\n{word}: {case.run}, {case.scenario}"
            title += f", RMSE {100 * trace.rmse:.2f}"
            plotting.label(top, y="SOC (%)", title=title)
            plotting.label(bottom, "Time since switch-on (min)", "Error (points)")
    gallery.save(figure, "best_and_worst", "The best and the worst of the ranked tests", caveat)


def draw_costs(board: pd.DataFrame, gallery: Gallery, caveat: str) -> None:
    datasets, names = board["dataset"].unique(), sorted(board["estimator"].unique())
    figure, axes = plotting.panels(2, len(datasets), height_in=2.7)
    for column, dataset in zip(axes.T, datasets, strict=True):
        shown = (board["dataset"] == dataset) & board["scenario"].isin(HEADLINE)
        own = board[shown & ~board["estimator"].isin(unranked(board))].groupby("estimator")
        means = own[["rmse", *COSTS]].mean().astype(float)
        costs = {"step_us": "µs a streamed sample, in Python", "parameters": "Parameters"}
        for ax, (cost, title) in zip(column, costs.items(), strict=True):
            for name, row in means.copy().iterrows():
                index = names.index(name)
                marker, colour = _MARKERS[index % len(_MARKERS)], plotting.COLOURS[index % 8]
                look = {"marker": marker, "color": colour}
                if pd.isna(row["step_us"]):
                    look |= {"markerfacecolor": "none"}
                    row["step_us"], name = row["batch_us"], f"{name} (timed on a whole log)"
                label = name.replace("$", r"\$")
                ax.loglog(row[cost], row["rmse"], linestyle="", markersize=8, label=label, **look)
            ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            ax.yaxis.set_major_formatter("{x:g}")
            ax.yaxis.set_minor_formatter("")
            heading = dataset.replace(" (", "\n(") if ax is column[0] else ""
            plotting.label(ax, title, "Mean RMSE (points)", heading)
    gallery.save(figure, "error_against_cost", "Error against cost", caveat)
