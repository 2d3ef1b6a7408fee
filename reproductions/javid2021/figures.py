"""Figures 5 to 13 and the learning curves, from seed 0. An estimate and its error share a plot."""

from typing import Any

import numpy as np

from common import plotting
from common.experiment import style
from common.measurements import Run
from reproductions.javid2021.cases import A123, COMPARED, OCV, PANASONIC, Outcome

_CYCLE_S = {"UDDS": 1369, "US06": 600, "HWF": 765, "LA92": 1435}


def draw(outcomes: dict[str, Outcome], paper_epochs: int, gallery: style.Gallery) -> None:
    def estimates(outcome: Outcome, runs: list[Run], name: str, caption: str) -> None:
        cases = [(run, {"RoLSTM": outcome.estimates[run][0]}) for run in runs]
        budget = style.reduced(outcome.epochs, paper_epochs)
        gallery.save(
            style.estimates_figure(cases, len(runs)), name, caption, budget, outcome.caveat
        )

    main = outcomes[PANASONIC]
    warmest_first = sorted(main.split.train, key=lambda run: -(run.temperature_c or 0))
    cycles = [next(run for run in warmest_first if run.profile.startswith(p)) for p in _CYCLE_S]
    figure = style.load_figure(cycles, [*_CYCLE_S.values()], power=True)
    gallery.save(figure, "figure05", "Figure 5. One cycle of each profile, on the Panasonic cell")
    tests = [main.at(t)[0] for t in (0, 25, None)]
    figure = style.signals_figure({run.name: (run.measurements, None) for run in tests})
    gallery.save(figure, "figure07", "Figure 7. Panasonic test runs")
    estimates(main, tests, "figure08-09", "Figures 8 and 9. The Panasonic cell")

    if a123 := outcomes.get(A123):
        dst = min(a123.split.train, key=lambda r: (r.profile != "DST", r.temperature_c != 25))
        figure = style.signals_figure({dst.name: (dst.measurements, None)})
        gallery.save(figure, "figure06", "Figure 6. DST on the A123 cell")
        shown = [a123.split.test[0], *a123.at(25), a123.split.test[-1]]
        estimates(a123, shown, "figure10-11", "Figures 10 and 11. The A123 cell")
    if ocv := outcomes.get(OCV):
        estimates(
            ocv, ocv.split.test, "figure12-13", "Figures 12 and 13. The low-current discharge"
        )
    _learning_curves(outcomes, gallery)


def _learning_curves(outcomes: dict[str, Outcome], gallery: style.Gallery) -> None:
    names = [name for name in (PANASONIC, A123) if name in outcomes]
    figure, axes = plotting.panels(1, len(names) + 1, height_in=3)

    def curve(ax: Any, values: list[float], name: str, colour: str, line: str = "-") -> None:
        epochs = np.arange(1, len(values) + 1)
        ax.semilogy(epochs, 100 * np.array(values), line, color=colour, linewidth=1, label=name)
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter(lambda x, _: f"{x:g}" if f"{x:g}"[0] in "2357" else "")

    for ax, name in zip(axes.flat, names, strict=False):
        history = outcomes[name].models[0].history
        curve(ax, history["validation_loss"], "held out", plotting.COLOURS[0])
        curve(ax, history["loss"], "training", plotting.COLOURS[4])
        title = ", ".join(filter(None, (name, outcomes[name].caveat)))
        plotting.label(ax, "Epoch", "MAE (points)", title)
    for name, colour, line in zip(COMPARED, plotting.COLOURS[1:], ("-", "--", "-"), strict=False):
        loss = outcomes[name].models[0].history["loss"]
        curve(axes.flat[-1], loss, name.removeprefix("short-"), colour, line)
    plotting.label(axes.flat[-1], "Epoch", "Training MAE (points)", "panasonic, the comparisons")
    gallery.save(figure, "learning", "Learning curves, on sequences that start from a zero state")
