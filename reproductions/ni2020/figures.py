"""Figures 1 and 4 to 6, from seed 0."""

from common.experiment import style
from reproductions.ni2020.cases import ALGORITHMS, LSTM, PROPOSED, Outcome

_CYCLE_S = {"BJDST": 916, "DST": 360, "FUDS": 1372, "US06": 600}


def draw(outcomes: dict[str, Outcome], gallery: style.Gallery) -> None:
    find = outcomes[LSTM].run
    figure = style.load_figure([find(profile, 25) for profile in _CYCLE_S], [*_CYCLE_S.values()])
    gallery.save(figure, "figure01", "Figure 1. One cycle of each profile")
    cold = [find("DST", 0), find("FUDS", 0)]
    for number, runs, names, caption in (
        (4, cold, (LSTM,), "The LSTM at 0 °C"),
        (5, [find("FUDS", 25)], ALGORITHMS, "The four algorithms"),
        (6, cold, (LSTM, PROPOSED), "The LSTM with the filter"),
    ):
        cases = [(run, {name: outcomes[name].estimates[run][0] for name in names}) for run in runs]
        caption = f"Figure {number}. {caption}; three quarters of the data was trained on"
        gallery.save(style.estimates_figure(cases, len(runs)), f"figure0{number}", caption)
