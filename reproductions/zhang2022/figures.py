"""Figures 6, 7, 9 and 11 to 18, from seed 0."""

from typing import Any

import numpy as np

from common.datasets.sources import Data
from common.experiment import style
from common.measurements import Run
from common.support import plotting
from reproductions.zhang2022.cases import (
    ATTENTION,
    LSTM,
    MODELS,
    PROPOSED,
    TABLE_OF,
    TEMPERATURES_C,
    WRONG_STARTS,
    Case,
    Outcome,
)
from reproductions.zhang2022.model import Zhang2022

_CYCLE_S = {"US06": 600, "DST": 360, "FUDS": 1372}


def draw(
    data: Data,
    runs: dict[tuple[str, int], Run],
    models: dict[Any, Zhang2022],
    outcomes: dict[Case, Outcome],
    budget: str,
    gallery: style.Gallery,
) -> None:
    _losses(gallery, models, budget)
    _filter_settings(gallery, outcomes[Case("2", "US06", "FUDS", 25)], budget)
    figure = style.load_figure([runs[profile, 25] for profile in _CYCLE_S], [*_CYCLE_S.values()])
    gallery.save(figure, "figure11", "Figure 11. One cycle of each profile")
    figure = style.signals_figure({p: data.inr_whole_test(p, 80) for p in _CYCLE_S})
    gallery.save(figure, "figure12", "Figure 12. The whole tests at 25 °C")

    def tests(table: str, names: tuple[str, ...]) -> Any:
        cases = sorted((c for c in outcomes if c.table == table), key=lambda c: (c.test, c.train))
        if table == "2":
            cases = [*sorted(cases)[::2], *sorted(cases)[1::2]]
        shown = [(outcomes[c].run, {n: outcomes[c].estimates[n][0] for n in names}) for c in cases]
        titles = [
            f"Trained on {c.train}, tested on {c.test} at {c.temperature_c} °C" for c in cases
        ]
        return style.estimates_figure(shown, 3, titles)

    gallery.save(tests("2", MODELS), "figure13", "Figure 13. The tests of Table 2", budget)
    _temperatures(gallery, outcomes, budget)
    for number, table in enumerate(TABLE_OF.values(), start=15):
        caption = f"Figure {number}. The tests of Table {table}"
        gallery.save(tests(table, (LSTM, ATTENTION, PROPOSED)), f"figure{number}", caption, budget)


def _losses(gallery: style.Gallery, models: dict[Any, Zhang2022], budget: str) -> None:
    def curves(ax: Any, profile: str, seed: int, skipped_share: float = 0.0) -> None:
        for network, colour in ((LSTM, plotting.COLOURS[4]), (ATTENTION, plotting.PROPOSED)):
            loss = models["2", network, profile, seed].history["loss"]
            epochs = np.arange(int(skipped_share * len(loss)), len(loss))
            ax.semilogy(epochs + 1, np.array(loss)[epochs], colour, linewidth=1, label=network)
        plotting.label(ax, "Epoch", "Training MSE", f"{profile} at 25 °C, seed {seed}")

    figure, axes = plotting.panels(1, 3, height_in=2.8)
    for ax, profile in zip(axes.flat, _CYCLE_S, strict=True):
        curves(ax, profile, 0)
    gallery.save(figure, "figure06", "Figure 6. Training loss", budget)

    seeds = [seed for *name, seed in models if name == ["2", LSTM, "US06"]][:3]
    figure, axes = plotting.panels(1, len(seeds), height_in=2.8)
    for ax, seed in zip(axes.flat, seeds, strict=True):
        curves(ax, "US06", seed, skipped_share=0.1)
    gallery.save(figure, "figure07", "Figure 7. The training loss on US06, enlarged", budget)


def _filter_settings(gallery: style.Gallery, outcome: Outcome, budget: str) -> None:
    run, title = outcome.run, "Trained on US06, tested on FUDS at 25 °C"
    sweep = {
        f"R = {R:g}": outcome.filtered(ATTENTION, run.soc[0], R=R)[0] for R in (1e-3, 1e-1, 1e-2)
    }
    figure = style.estimates_figure([(run, sweep)], 1, [title])
    gallery.save(figure, "figure09", "Figure 9. The filter's measurement variance", budget)

    figure, axes = plotting.panels(1, 2, height_in=2.8)
    for ax, rows in zip(axes.flat, (slice(None), slice(300)), strict=True):
        minutes = run.measurements.time_s[rows] / 60
        for start in (0.8, *WRONG_STARTS):
            soc = outcome.filtered(ATTENTION, start)[0]
            ax.plot(minutes, 100 * soc[rows], linewidth=1, label=f"started at {start:.0%}")
        ax.plot(minutes, 100 * run.soc[rows], "k--", linewidth=0.9, label="reference")
        plotting.label(
            ax, "Time (min)", "SOC (%)", "The first five minutes" if rows.stop else title
        )
    gallery.save(figure, "figure18", "Figure 18. Recovery from a wrong start", budget)


def _temperatures(gallery: style.Gallery, outcomes: dict[Case, Outcome], budget: str) -> None:
    figure, axes = plotting.panels(1, 1, height_in=3)
    for temperature_c in TEMPERATURES_C:
        outcome = outcomes[Case("4", "DST", "US06", temperature_c)]
        error = 100 * (outcome.estimates[LSTM][0] - outcome.run.soc)
        minutes = outcome.run.measurements.time_s / 60
        axes[0, 0].plot(minutes, error, linewidth=0.6, label=f"{temperature_c} °C")
    plotting.label(
        axes[0, 0], "Time (min)", "Error (points)", "LSTM trained on DST, tested on US06"
    )
    gallery.save(figure, "figure14", "Figure 14. The error at each temperature", budget)
