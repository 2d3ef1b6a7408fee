"""Figures 5 to 10, from seed 0."""

from common.experiment import style
from reproductions.zeng2023.cases import A123, CHARGE, MODELS, Outcomes

_CAPTIONS = {
    "DST": (6, "DST, 70 % of which was trained on"),
    "BJDST": (7, "BJDST, trained on DST"),
    "FUDS": (8, "FUDS, trained on DST"),
    A123: (9, "The A123 cell, 70 % of each run trained on"),
    CHARGE: (10, "The slow charge with added noise, 70 % trained on"),
}


def draw(outcomes: Outcomes, gallery: style.Gallery) -> None:
    dst = outcomes["DST", 25].run
    figure = style.signals_figure({dst.name: (dst.measurements, None)})
    gallery.save(figure, "figure05", "Figure 5. The run that identifies the circuit")
    for profile, (number, caption) in _CAPTIONS.items():
        shown = [outcome for (name, _), outcome in outcomes.items() if name == profile]
        if shown:
            cases = [(o.run, {model: o.estimates[model][0] for model in MODELS}) for o in shown]
            swapped = any(outcome.limit for outcome in shown)
            gallery.save(
                style.estimates_figure(cases, len(cases)),
                f"figure{number:02d}",
                f"Figure {number}. {caption}",
                "substitute data: FUDS in place of DST" * swapped,
            )
