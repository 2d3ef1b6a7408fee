"""Figures 6, 7, 9 and 11 to 18, from seed 0, with the panels in the paper's order."""

from collections.abc import Sequence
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
# The paper orders its rows by the training profile, and its left and right by the test profile.
_ROWS, _SIDES = {"US06": 0, "DST": 1, "FUDS": 2}, {"US06": 0, "FUDS": 1, "DST": 2}


def draw(paper: Reproduction, gallery: style.Gallery) -> None:
    budget = style.reduced(paper.settings.epochs, Settings.epochs)
    _losses(paper, gallery, budget)
    network = paper.predictions(ATTENTION, ("2", "US06", "FUDS", 25))
    where = "trained on US06, tested on FUDS at 25 °C"
    sweep = {f"R = {R:g}": network.filtered(paper.noise._replace(R=R)) for R in (1e-3, 1e-1, 1e-2)}
    figure = style.estimates_figure(style.first_seeds(sweep), 1, [f"{PROPOSED}, {where}"])
    gallery.save(figure, "figure09", "Figure 9. The filter's measurement variance", budget)

    figure = style.load_figure([paper.runs[p, 25] for p in _CYCLE_S], [*_CYCLE_S.values()])
    gallery.save(_lettered(figure.axes), "figure11", "Figure 11. One cycle of each profile")
    figure = style.signals_figure({p: paper.data.inr_whole_test(p, 80) for p in _CYCLE_S})
    gallery.save(_lettered(figure.axes[:3]), "figure12", "Figure 12. The whole tests at 25 °C")

    def estimates(number: int, table: str, names: Sequence[str]) -> None:
        """A row for each training profile, or for each temperature from the hottest."""
        shown = sorted(tests_of(table), key=lambda t: (_ROWS[t[1]], -t[3], _SIDES[t[2]]))
        cases = [style.first_seeds({n: paper.predictions(n, t) for n in names})[0] for t in shown]
        titles = ["Trained on {1}, tested on {2} at {3} °C".format(*test) for test in shown]
        figure = _lettered(style.estimates_figure(cases, 2, titles).axes[::4])
        caption = f"Figure {number}. The tests of Table {table}, seed 0"
        gallery.save(figure, f"figure{number}", caption, budget)

    estimates(13, "2", MODELS)
    _temperatures(paper, gallery, budget)
    for number, table in enumerate(TABLE_OF.values(), start=15):
        estimates(number, table, (LSTM, ATTENTION, PROPOSED))

    starts = (0.8, *WRONG_STARTS)
    cases = [style.first_seeds({PROPOSED: network.filtered(paper.noise, s)})[0] for s in starts]
    figure = style.estimates_figure(cases, 3, [f"Filter started at {100 * s:g} %" for s in starts])
    for ax in figure.axes[3:]:
        ax.set_xlim(0, 10)
        ax.set_title("The first ten minutes", fontsize=9, loc="left")
    caption = f"Figure 18. The filter's start, on a run from {paper.setup.start_percent} %: {where}"
    gallery.save(_lettered(figure.axes[:3]), "figure18", caption, budget)


def _lettered(axes: Sequence[Any]) -> Any:
    """Their figure, with (a), (b) and (c) before their titles."""
    for letter, ax in zip("abc", axes, strict=True):
        plotting.label(ax, ax.get_xlabel(), ax.get_ylabel(), f"({letter}) {ax.get_title('left')}")
    return axes[0].figure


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
    gallery.save(_lettered(figure.axes), "figure06", "Figure 6. Training loss", budget)

    figure, axes = plotting.panels(1, len(paper.seeds[:3]), height_in=2.8)
    for seed, ax in enumerate(axes.flat):
        curves(ax, "US06", seed, skipped_share=0.1)
    gallery.save(figure, "figure07", "Figure 7. The training loss on US06, enlarged", budget)


def _temperatures(paper: Reproduction, gallery: style.Gallery, budget: str) -> None:
    figure, ((ax,),) = plotting.panels(1, 1, height_in=3)
    for temperature_c in TEMPERATURES_C:
        found = paper.predictions(LSTM, ("4", "DST", "US06", temperature_c))
        error, minutes = 100 * (found.soc[0] - found.run.soc), found.run.measurements.time_s / 60
        ax.plot(minutes, error, linewidth=0.6, label=f"{temperature_c} °C")
    plotting.label(ax, "Time (min)", "Error (points)", "LSTM trained on DST, tested on US06")
    gallery.save(figure, "figure14", "Figure 14. The error at each temperature", budget)
