"""Figures 1 and 4 to 6, from seed 0."""

from common.experiment import style
from reproductions.ni2020.experiment import ALGORITHMS, LSTM, PROPOSED, Reproduction

_CYCLE_S = {"BJDST": 916, "DST": 360, "FUDS": 1372, "US06": 600}


def draw(paper: Reproduction, gallery: style.Gallery) -> None:
    figure = style.load_figure(
        [r for r in paper.runs if r.temperature_c == 25], [*_CYCLE_S.values()]
    )
    gallery.save(figure, "figure01", "Figure 1. One cycle of each profile")
    cold = [("DST", 0), ("FUDS", 0)]
    for number, runs, names, caption in (
        (4, cold, (LSTM,), "The LSTM at 0 °C"),
        (5, [("FUDS", 25)], ALGORITHMS, "The four algorithms"),
        (6, cold, (LSTM, PROPOSED), "The LSTM with the filter"),
    ):
        cases = [
            style.first_seeds({n: paper.predictions(n, *run) for n in names})[0] for run in runs
        ]
        caption = f"Figure {number}. {caption}; three quarters of the data was trained on"
        gallery.save(style.estimates_figure(cases, len(runs)), f"figure0{number}", caption)
