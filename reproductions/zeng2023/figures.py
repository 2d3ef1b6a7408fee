"""Figures 5 to 10, from seed 0."""

from common.experiment import style
from common.support.plotting import label, panels
from reproductions.zeng2023.experiment import A123, CHARGE, Reproduction, limit_of

_CAPTIONS = {
    "DST": (6, "DST, trained on 70 % of each run"),
    "BJDST": (7, "BJDST, trained on DST"),
    "FUDS": (8, "FUDS, trained on DST"),
    A123: (9, "The A123 cell, trained on 70 % of each run"),
    CHARGE: (10, "The slow charge with added noise, trained on 70 % of it"),
}


def draw(paper: Reproduction, gallery: style.Gallery) -> None:
    dst = paper.runs["DST", 25]
    figure = style.signals_figure({dst.name: (dst.measurements, None)})
    gallery.save(figure, "figure05", "Figure 5. DST at 25 °C, which identifies the circuit")
    for profile, (number, caption) in _CAPTIONS.items():
        tests = [paper.predictions(name, t) for name, t in paper.runs if name == profile]
        if cases := [style.first_seeds(methods)[0] for methods in tests]:
            figure, axes = panels(len(cases), 2, height_in=1.9)
            for row, (run, socs), letters in zip(axes, cases, ("ab", "cd", "ef"), strict=False):
                style.plot_estimates(row[0], row[1], run, socs)
                label(row[0], "Time (min)", "SOC (%)", f"({letters[0]}) {run.name}")
                label(row[1], "Time (min)", "Error (% of SOC)", f"({letters[1]}) Its error")
            note = "substitute data: FUDS in place of DST" * any(limit_of(run) for run, _ in cases)
            gallery.save(figure, f"figure{number:02d}", f"Figure {number}. {caption}, seed 0", note)
