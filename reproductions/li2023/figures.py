"""Figures 3 to 8."""

import numpy as np

from common.experiment import style
from common.support import plotting
from reproductions.li2023.experiment import BY_TIME_STEP, LSTM, PROPOSED, TEST, TRAIN, Reproduction


def draw(paper: Reproduction, gallery: style.Gallery) -> None:
    figure = style.signals_figure({"": (paper.capacity_test, None)})
    gallery.save(figure, "figure03", "Figure 3. The initial capacity test")
    for number, start in ((4, 50), (5, 80)):
        figure = style.signals_figure({"": paper.data.inr_whole_test("BJDST", start)})
        gallery.save(figure, f"figure0{number}", f"Figure {number}. BJDST from {start} % SOC")

    for number, run, which in ((6, TRAIN, "Training"), (7, TEST, "Test")):
        figure, axes = plotting.panels(1, 1, height_in=3.4)
        for n, name in BY_TIME_STEP.items():
            curve = paper.curves(name, run).mean(axis=0)
            axes[0, 0].semilogy(np.arange(1, len(curve) + 1), curve, label=f"time step {n}")
        plotting.label(axes[0, 0], "Epoch", "MSE, mean over seeds")
        gallery.save(figure, f"figure0{number}", f"Figure {number}. {which} error by time step")

    estimates = {name: paper.predictions(name, TEST) for name in (LSTM, PROPOSED)}
    figure = style.estimates_figure(style.first_seeds(estimates), 1)
    gallery.save(figure, "figure08", "Figure 8. Estimates on the test run, seed 0")
