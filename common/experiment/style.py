"""A folder of captioned figures, and the plots that several papers share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from common.experiment.predictions import Predictions
from common.measurements import Array, Measurements, Run
from common.support.plotting import COLOURS, PROPOSED, label, panels, save_pdf, save_png


@dataclass
class Gallery:
    """Saves figures into one folder, each under its caption and stamp."""

    folder: Path
    stamp: str = ""
    captions: dict[str, str] = field(default_factory=dict)
    with_pdf: bool = False

    def save(self, figure: Figure, name: str, caption: str, *caveats: str) -> None:
        """`caveats` are this figure's own stamps, such as a reduced budget."""
        stamps = ", ".join(filter(None, (self.stamp, *caveats)))
        title = caption + (f"\n[{stamps}]" if stamps else "")
        figure.suptitle(title, fontsize=10, x=0.01, ha="left")
        entries: dict[str, Any] = {}
        for ax in figure.axes:
            handles, names = ax.get_legend_handles_labels()
            entries |= zip(names, handles, strict=True)
        if entries:
            legend = figure.legend(
                entries.values(),
                entries,
                loc="outside lower center",
                ncols=min(len(entries), int(figure.get_figwidth() / 1.7)),
                frameon=False,
                fontsize=9,
            )
            for line in legend.get_lines():
                line.set_linewidth(2)
        save_png(figure, self.folder / f"{name}.png")
        if self.with_pdf:
            save_pdf(figure, self.folder / f"{name}.pdf")
        self.captions[f"{name}.png"] = title.replace("\n", " ")


def reduced(epochs: int, paper_epochs: int) -> str:
    """The stamp of a figure whose models trained for less than the paper's, else nothing."""
    return f"{epochs} of the paper's {paper_epochs} epochs" if epochs < paper_epochs else ""


def plot_estimates(
    soc_ax: Any, error_ax: Any, run: Run, estimates: Mapping[str, Array], title: str = ""
) -> None:
    """SOC and its error over time. The last estimate is the proposed one, and is drawn on top."""
    minutes = run.measurements.time_s / 60
    colours = [*COLOURS[: len(estimates) - 1], PROPOSED]
    for (name, soc), colour in zip(estimates.items(), colours, strict=True):
        soc_ax.plot(minutes, 100 * soc, color=colour, linewidth=0.8, label=name)
        error_ax.plot(minutes, 100 * (soc - run.soc), color=colour, linewidth=0.7)
    soc_ax.plot(minutes, 100 * run.soc, "k--", linewidth=0.9, label="reference")
    error_ax.axhline(0, color="k", linewidth=0.6)
    label(soc_ax, y="SOC (%)", title=title or run.name)
    label(error_ax, "Time (min)", "Error (points)")


def first_seeds(methods: Mapping[str, Predictions]) -> list[tuple[Run, dict[str, Array]]]:
    """The cases of `estimates_figure`: each run, with every method's estimate of seed 0."""
    runs = next(iter(methods.values())).by_run
    seeds = zip(*(each.by_run.values() for each in methods.values()), strict=True)
    firsts = (dict(zip(methods, (soc[0] for soc in own), strict=True)) for own in seeds)
    return list(zip(runs, firsts, strict=True))


def estimates_figure(
    cases: Sequence[tuple[Run, Mapping[str, Array]]], columns: int, titles: Sequence[str] = ()
) -> Figure:
    """A panel of SOC above a panel of error for each case, `columns` cases across."""
    figure, axes = panels(2 * -(-len(cases) // columns), columns, height_in=1.9)
    for index, (run, estimates) in enumerate(cases):
        row, column = divmod(index, columns)
        title = titles[index] if titles else ""
        plot_estimates(axes[2 * row, column], axes[2 * row + 1, column], run, estimates, title)
    return figure


def signals_figure(tests: Mapping[str, tuple[Measurements, Array | None]]) -> Figure:
    """Current, voltage and (where given) SOC over time, with a column for each test."""
    with_soc = all(soc is not None for _, soc in tests.values())
    figure, axes = panels(2 + with_soc, len(tests), height_in=1.7)
    for column, (name, (test, soc)) in zip(axes.T, tests.items(), strict=True):
        signals = {"Current (A)": test.current_a, "Voltage (V)": test.voltage_v}
        if with_soc and soc is not None:
            signals["SOC (%)"] = 100 * soc
        for ax, (quantity, values) in zip(column, signals.items(), strict=True):
            ax.plot(test.time_s / 60, values, color=COLOURS[4], linewidth=0.6)
            label(ax, "Time (min)" * (ax is column[-1]), quantity, name * (ax is column[0]))
    return figure


def load_figure(runs: Sequence[Run], durations_s: Sequence[float], power: bool = False) -> Figure:
    """The first `durations_s` of each run's current, or of its power."""
    figure, axes = panels(len(runs), 1, width_in=8, height_in=1.5)
    for ax, run, duration_s in zip(axes.flat, runs, durations_s, strict=True):
        start = run.measurements[run.measurements.time_s <= duration_s]
        load = start.current_a * (start.voltage_v if power else 1)
        ax.plot(start.time_s, load, color=COLOURS[4], linewidth=0.8)
        label(ax, "Time (s)" * (run is runs[-1]), "Power (W)" if power else "Current (A)", run.name)
    return figure
