"""Figures 6, 7, 9 and 11 to 18, from seed 0."""

from typing import Any

import numpy as np

from common.experiment import style
from common.support import plotting
from reproductions.zhang2022.experiment import (
    ATTENTION,
    LSTM,
    MODELS,
    PROPOSED,
    TABLE_OF,
    TEMPERATURES_C,
    WRONG_STARTS,
    Reproduction,
    tests_of,
)
from reproductions.zhang2022.settings import Settings

_CYCLE_S = {"US06": 600, "DST": 360, "FUDS": 1372}


def draw(paper: Reproduction, gallery: style.Gallery) -> None:
    budget = style.reduced(paper.settings.epochs, Settings.epochs)
    _losses(paper, gallery, budget)
    _filter_settings(paper, gallery, budget)
    figure = style.load_figure([paper.runs[p, 25] for p in _CYCLE_S], [*_CYCLE_S.values()])
    gallery.save(figure, "figure11", "Figure 11. One cycle of each profile")
    figure = style.signals_figure({p: paper.data.inr_whole_test(p, 80) for p in _CYCLE_S})
    gallery.save(figure, "figure12", "Figure 12. The whole tests at 25 °C")

    def tests(table: str, names: tuple[str, ...]) -> Any:
        shown = tests_of(table)
        if table == "2":
            shown = [*shown[::2], *shown[1::2]]
        cases = [style.first_seeds({n: paper.predictions(n, t) for n in names})[0] for t in shown]
        titles = ["Trained on {1}, tested on {2} at {3} °C".format(*test) for test in shown]
        return style.estimates_figure(cases, 3, titles)

    gallery.save(tests("2", MODELS), "figure13", "Figure 13. The tests of Table 2", budget)
    _temperatures(paper, gallery, budget)
    for number, table in enumerate(TABLE_OF.values(), start=15):
        caption = f"Figure {number}. The tests of Table {table}"
        gallery.save(tests(table, (LSTM, ATTENTION, PROPOSED)), f"figure{number}", caption, budget)


def _losses(paper: Reproduction, gallery: style.Gallery, budget: str) -> None:
    def curves(ax: Any, profile: str, seed: int, skipped_share: float = 0.0) -> None:
        for network, colour in ((LSTM, plotting.COLOURS[4]), (ATTENTION, plotting.PROPOSED)):
            loss = paper.models["2", network, profile, seed].history["loss"]
            epochs = np.arange(int(skipped_share * len(loss)), len(loss))
            ax.semilogy(epochs + 1, np.array(loss)[epochs], colour, linewidth=1, label=network)
        plotting.label(ax, "Epoch", "Training MSE", f"{profile} at 25 °C, seed {seed}")

    figure, axes = plotting.panels(1, 3, height_in=2.8)
    for ax, profile in zip(axes.flat, _CYCLE_S, strict=True):
        curves(ax, profile, 0)
    gallery.save(figure, "figure06", "Figure 6. Training loss", budget)

    figure, axes = plotting.panels(1, len(paper.seeds[:3]), height_in=2.8)
    for seed, ax in enumerate(axes.flat):
        curves(ax, "US06", seed, skipped_share=0.1)
    gallery.save(figure, "figure07", "Figure 7. The training loss on US06, enlarged", budget)


def _filter_settings(paper: Reproduction, gallery: style.Gallery, budget: str) -> None:
    network = paper.predictions(ATTENTION, ("2", "US06", "FUDS", 25))
    run, title = network.run, "Trained on US06, tested on FUDS at 25 °C"
    sweep = {f"R = {R:g}": network.filtered(paper.noise._replace(R=R)) for R in (1e-3, 1e-1, 1e-2)}
    figure = style.estimates_figure(style.first_seeds(sweep), 1, [title])
    gallery.save(figure, "figure09", "Figure 9. The filter's measurement variance", budget)

    figure, axes = plotting.panels(1, 2, height_in=2.8)
    for ax, rows in zip(axes.flat, (slice(None), slice(300)), strict=True):
        minutes = run.measurements.time_s[rows] / 60
        for start in (0.8, *WRONG_STARTS):
            soc = network.filtered(paper.noise, start).soc[0]
            ax.plot(minutes, 100 * soc[rows], linewidth=1, label=f"started at {start:.0%}")
        ax.plot(minutes, 100 * run.soc[rows], "k--", linewidth=0.9, label="reference")
        plotting.label(
            ax, "Time (min)", "SOC (%)", "The first five minutes" if rows.stop else title
        )
    gallery.save(figure, "figure18", "Figure 18. Recovery from a wrong start", budget)


def _temperatures(paper: Reproduction, gallery: style.Gallery, budget: str) -> None:
    figure, ((ax,),) = plotting.panels(1, 1, height_in=3)
    for temperature_c in TEMPERATURES_C:
        found = paper.predictions(LSTM, ("4", "DST", "US06", temperature_c))
        error, minutes = 100 * (found.soc[0] - found.run.soc), found.run.measurements.time_s / 60
        ax.plot(minutes, error, linewidth=0.6, label=f"{temperature_c} °C")
    plotting.label(ax, "Time (min)", "Error (points)", "LSTM trained on DST, tested on US06")
    gallery.save(figure, "figure14", "Figure 14. The error at each temperature", budget)
