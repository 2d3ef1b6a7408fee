"""Figures 1 and 4 to 6, from seed 0. We add the errors below the panels of Figures 4 and 6."""

from common.experiment import style
from reproductions.ni2020.experiment import ALGORITHMS, LSTM, PROPOSED, SVR, Reproduction

_CYCLE_S = {"BJDST": 916, "DST": 360, "FUDS": 1372, "US06": 600}


def draw(paper: Reproduction, gallery: style.Gallery) -> None:
    runs = [run for run in paper.runs if run.temperature_c == 25]
    figure = style.load_figure(runs, [*_CYCLE_S.values()])
    for letter, ax, profile in zip("abcd", figure.axes, _CYCLE_S, strict=True):
        ax.set_title(f"({letter}) {profile}", fontsize=9, loc="left")
    gallery.save(figure, "figure01", "Figure 1. One cycle of each profile, at 25 °C")
    cold = [("DST", 0), ("FUDS", 0)]
    for number, tests, names, what in (
        (4, cold, (LSTM,), "The LSTM"),
        (5, [("FUDS", 25)], ALGORITHMS, "The four algorithms"),
        (6, cold, (LSTM, PROPOSED), "The LSTM with the filter"),
    ):
        cases = [style.first_seeds({n: paper.predictions(n, *t) for n in names})[0] for t in tests]
        figure = style.estimates_figure(cases, len(tests))
        for letter, ax in zip("ab", figure.axes, strict=False):
            ax.set_title(f"({letter}) {ax.get_title('left') or 'Errors'}", fontsize=9, loc="left")
        caption = f"Figure {number}. {what}: seed 0, mostly on training data"
        gallery.save(figure, f"figure0{number}", caption, paper.svr_limit * (SVR in names))
