"""Figures 5 to 13 and the learning curves, from seed 0."""

from typing import Any

import numpy as np

from common.experiment import style
from common.measurements import Run
from common.support import plotting
from reproductions.javid2021.experiment import A123, AT_10_HZ, OCV, Reproduction, at

_CYCLE_S = {"UDDS": 1369, "US06": 600, "HWF": 765, "LA92": 1435}
_FULL_SIZE = {"Panasonic": AT_10_HZ, "A123": A123}


def draw(paper: Reproduction, gallery: style.Gallery) -> None:
    def save(figure: Any, number: int, caption: str, limit: str = "") -> None:
        for letter, ax in zip("abcd", figure.axes, strict=False):
            ax.set_title(f"({letter}) {ax.get_title('left')}", fontsize=9, loc="left")
        gallery.save(figure, f"figure{number:02}", f"Figure {number}. {caption}", limit)

    def signals(run: Run, number: int, caption: str) -> None:
        save(style.signals_figure({run.name: (run.measurements, None)}), number, caption)

    def soc_and_error(model: str, runs: list[Run], number: int, where: str) -> None:
        """Figure `number` has the estimates, and the next one their errors."""
        (socs, _), (errors, _) = (plotting.panels(1, len(runs), height_in=2) for _ in range(2))
        cases = style.first_seeds({"RoLSTM": paper.predictions(model, runs)})
        for soc_ax, error_ax, (run, estimates) in zip(socs.axes, errors.axes, cases, strict=True):
            style.plot_estimates(soc_ax, error_ax, run, estimates)
            plotting.label(soc_ax, "Time (min)", "SOC (%)", run.name)
            plotting.label(error_ax, "Time (min)", "Error (% of SOC)", run.name)
        save(socs, number, f"Estimated SOC {where}", paper.cases[model].limit)
        save(errors, number + 1, f"SOC error {where}", paper.cases[model].limit)

    main, a123 = paper.splits[AT_10_HZ], paper.splits.get(A123)
    warmest_first = sorted(main.train, key=lambda run: -(run.temperature_c or 0))
    cycles = [next(run for run in warmest_first if run.profile.startswith(p)) for p in _CYCLE_S]
    figure = style.load_figure(cycles, [*_CYCLE_S.values()], power=True)
    save(figure, 5, "One cycle of each profile, on the Panasonic cell")
    if a123:
        dst = min(a123.train, key=lambda r: (r.profile != "DST", r.temperature_c != 25))
        signals(dst, 6, "Current and voltage of the A123 cell under DST")
    signals(at(main.test, 25)[0], 7, "Current and voltage of a Panasonic test run")
    tests = [at(main.test, t)[0] for t in (0, 25, None)]
    soc_and_error(AT_10_HZ, tests, 8, "on the Panasonic cell")
    if a123:
        where = "on the A123 cell. The paper shows -10 °C, 50 °C and a varying ambient"
        soc_and_error(A123, [a123.test[0], a123.test[-1], *at(a123.test, 25)], 10, where)
    if ocv := paper.splits.get(OCV):
        soc_and_error(OCV, ocv.test, 12, "at a low current. The paper shows -10 and 50 °C")
    _learning_curves(paper, gallery)


def _learning_curves(paper: Reproduction, gallery: style.Gallery) -> None:
    full_size = {cell: name for cell, name in _FULL_SIZE.items() if name in paper.cases}
    figure, axes = plotting.panels(1, len(full_size), width_in=5, height_in=2.6)
    for ax, (cell, name) in zip(axes.flat, full_size.items(), strict=True):
        loss = np.array(paper.models[name, 0].history["loss"])
        ax.plot(np.arange(1, len(loss) + 1), 100 * loss, "k", linewidth=1)
        ax.set_ylim(bottom=0)
        title = ", ".join(filter(None, (cell, paper.cases[name].limit)))
        plotting.label(ax, "Epoch", "Training MAE (% of SOC)", title)
    gallery.save(figure, "learning", "Learning curves at the paper's size")
