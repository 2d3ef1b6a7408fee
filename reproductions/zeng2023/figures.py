"""Figures 5 to 10, from seed 0."""

from common.experiment import style
from reproductions.zeng2023.experiment import A123, CHARGE, Reproduction, limit_of

_CAPTIONS = {
    "DST": (6, "DST, 70 % of which was trained on"),
    "BJDST": (7, "BJDST, trained on DST"),
    "FUDS": (8, "FUDS, trained on DST"),
    A123: (9, "The A123 cell, 70 % of each run trained on"),
    CHARGE: (10, "The slow charge with added noise, 70 % trained on"),
}


def draw(paper: Reproduction, gallery: style.Gallery) -> None:
    dst = paper.runs["DST", 25]
    figure = style.signals_figure({dst.name: (dst.measurements, None)})
    gallery.save(figure, "figure05", "Figure 5. The run that identifies the circuit")
    for profile, (number, caption) in _CAPTIONS.items():
        tests = [paper.predictions(name, t) for name, t in paper.runs if name == profile]
        if cases := [style.first_seeds(methods)[0] for methods in tests]:
            swapped = any(limit_of(run) for run, _ in cases)
            gallery.save(
                style.estimates_figure(cases, len(cases)),
                f"figure{number:02d}",
                f"Figure {number}. {caption}",
                "substitute data: FUDS in place of DST" * swapped,
            )
