"""Figures 5 to 13 and the learning curves, from seed 0. An estimate and its error share a plot."""

import numpy as np

from common.experiment import style
from common.measurements import Run
from common.support import plotting
from reproductions.javid2021.experiment import A123, AT_10_HZ, OCV, Reproduction, at

_CYCLE_S = {"UDDS": 1369, "US06": 600, "HWF": 765, "LA92": 1435}
_FULL_SIZE = {"Panasonic": AT_10_HZ, "A123": A123}


def draw(paper: Reproduction, gallery: style.Gallery) -> None:
    def estimates(model: str, runs: list[Run], name: str, caption: str) -> None:
        cases = style.first_seeds({"RoLSTM": paper.predictions(model, runs)})
        figure = style.estimates_figure(cases, len(cases))
        gallery.save(figure, name, caption, paper.cases[model].limit)

    main = paper.splits[AT_10_HZ]
    warmest_first = sorted(main.train, key=lambda run: -(run.temperature_c or 0))
    cycles = [next(run for run in warmest_first if run.profile.startswith(p)) for p in _CYCLE_S]
    figure = style.load_figure(cycles, [*_CYCLE_S.values()], power=True)
    gallery.save(figure, "figure05", "Figure 5. One cycle of each profile, on the Panasonic cell")
    tests = [at(main.test, t)[0] for t in (0, 25, None)]
    figure = style.signals_figure({run.name: (run.measurements, None) for run in tests})
    gallery.save(figure, "figure07", "Figure 7. Panasonic test runs")
    estimates(AT_10_HZ, tests, "figure08-09", "Figures 8 and 9. The Panasonic cell")

    if split := paper.splits.get(A123):
        dst = min(split.train, key=lambda r: (r.profile != "DST", r.temperature_c != 25))
        figure = style.signals_figure({dst.name: (dst.measurements, None)})
        gallery.save(figure, "figure06", "Figure 6. DST on the A123 cell")
        shown = [split.test[0], *at(split.test, 25), split.test[-1]]
        estimates(A123, shown, "figure10-11", "Figures 10 and 11. The A123 cell")
    if split := paper.splits.get(OCV):
        estimates(OCV, split.test, "figure12-13", "Figures 12 and 13. The low-current test")
    _learning_curves(paper, gallery)


def _learning_curves(paper: Reproduction, gallery: style.Gallery) -> None:
    full_size = {cell: name for cell, name in _FULL_SIZE.items() if name in paper.cases}
    figure, axes = plotting.panels(1, len(full_size), width_in=5, height_in=2.6)
    for ax, (cell, name) in zip(axes.flat, full_size.items(), strict=True):
        loss = np.array(paper.models[name, 0].history["loss"])
        ax.plot(np.arange(1, len(loss) + 1), 100 * loss, "k", linewidth=1)
        ax.set_ylim(bottom=0)
        plotting.label(
            ax,
            "Epoch",
            "Training MAE (points)",
            ", ".join(filter(None, (cell, paper.cases[name].limit))),
        )
    gallery.save(figure, "learning", "Learning curves at the paper's size")
