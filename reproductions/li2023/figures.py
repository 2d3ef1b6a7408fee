"""Figures 3 to 8."""

import numpy as np

from common.datasets.sources import Data
from common.experiment import style
from common.measurements import Measurements
from common.support import plotting
from reproductions.li2023.cases import LSTM, PROPOSED, TEST, TIME_STEPS, TRAIN, Outcome, Variant


def draw(
    data: Data,
    capacity_test: Measurements,
    outcomes: dict[Variant, Outcome],
    gallery: style.Gallery,
) -> None:
    figure = style.signals_figure({"": (capacity_test, None)})
    gallery.save(figure, "figure03", "Figure 3. The initial capacity test")
    for number, start in ((4, 50), (5, 80)):
        figure = style.signals_figure({"": data.inr_whole_test("BJDST", start)})
        gallery.save(figure, f"figure0{number}", f"Figure {number}. The BJDST test from {start} %")

    for number, run, which in ((6, TRAIN, "Training"), (7, TEST, "Test")):
        figure, axes = plotting.panels(1, 1, height_in=3.4)
        for n in TIME_STEPS:
            curve = outcomes[Variant(time_step=n)].curves[run].mean(axis=0)
            axes[0, 0].semilogy(np.arange(1, len(curve) + 1), curve, label=f"time step {n}")
        plotting.label(axes[0, 0], "Epoch", "MSE, mean over seeds")
        gallery.save(figure, f"figure0{number}", f"Figure {number}. {which} error by time step")

    estimates = {name: outcomes[Variant(name)].estimates[TEST][0] for name in (LSTM, PROPOSED)}
    figure = style.estimates_figure([(outcomes[Variant()].runs[TEST], estimates)], 1)
    gallery.save(figure, "figure08", f"Figure 8. {PROPOSED} on the test run, seed 0")
