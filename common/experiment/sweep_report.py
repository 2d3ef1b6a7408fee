"""The sweep of open settings as a table and as a figure."""

from typing import Any

import numpy as np
import pandas as pd

from common.experiment.claims import ANSWERS
from common.experiment.findings import OPEN_SETTINGS
from common.experiment.style import Gallery
from common.experiment.verdicts import DIVERGED, SYMBOLS, band_around
from common.support import plotting

_RATIO = ("ratio", "ratio_low", "ratio_high")


def swept(tried: pd.DataFrame) -> pd.DataFrame:
    """The sweep's rows of `sensitivity.csv`. That with our settings is the first."""
    return tried[tried["question"] == OPEN_SETTINGS]


def with_interval(row: Any) -> str:
    """A row's ratio of errors. One seed gives no interval."""
    ratio, *interval = (float(row[name]) for name in _RATIO if row[name])
    return f"{ratio:.2f}" + (" ({:.2f} to {:.2f})".format(*interval) if interval else "")


def table(tried: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """The header and the rows, with the paper's own numbers first."""
    rows = swept(tried).to_dict("records")
    ours, rival = rows[0], rows[0]["rival"]
    header = ["Setting changed", "RMSE (%)", f"Ratio to the {rival}'s RMSE", f"Beats the {rival}?"]
    header += ["By as much as published?", "Note"]
    theirs = (f"{float(ours[name]):.2f}" for name in ("published", "published_ratio"))

    def cells(row: dict[Any, Any]) -> list[str]:
        name = f"`{row['reading']}`" if row["setting"] else "none"
        note = row["conditions"].removeprefix(ours["conditions"]).strip("; ")
        if row["verdict"] == DIVERGED:
            return [name, DIVERGED, "", "", "", note]
        error = f"{float(row['value']):.2f} {SYMBOLS[row['verdict']]}"
        answers = ANSWERS[row["holds"]], ANSWERS[row["as_large"]]
        return [name, error, with_interval(row), *answers, note]

    return header, [["(the paper's numbers)", *theirs, "", "", ""], *map(cells, rows)]


def draw(tried: pd.DataFrame, gallery: Gallery) -> None:
    """A specification curve (Simonsohn, Simmons and Nelson 2020), in the order of the error."""
    rows = swept(tried)
    if rows.empty:
        return
    ours = rows.iloc[0]
    numbers = rows[["value", "std", *_RATIO]].replace("", np.nan).astype(float)
    numbers = numbers.sort_values("value", kind="stable")
    figure, ((errors, gains),) = plotting.panels(1, 2, 4.6, 0.26 * len(rows) + 1.0)
    for place, (index, (error, spread, ratio, low, high)) in enumerate(numbers.iterrows()):
        if np.isnan(error):
            at_the_left = {"transform": errors.get_yaxis_transform(), "va": "center"}
            errors.text(0.02, place, DIVERGED, fontsize=8, **at_the_left)
            continue
        is_ours = index == ours.name
        look = {"fmt": "s" if is_ours else "o", "markersize": 5}
        look["color"] = plotting.PROPOSED if is_ours else plotting.COLOURS[4]
        name = "our settings" if is_ours else "one setting changed"
        errors.errorbar(error, place, xerr=min(spread, 0.8 * error), label=name, **look)
        gains.errorbar(ratio, place, xerr=[[ratio - low], [high - ratio]], **look)
    published = float(ours["published"])
    band = band_around(published, "%")
    errors.axvspan(published - band, published + band, color="#e2e2e2", label="matches", zorder=0)
    gains.axvline(1, color="#888888", linewidth=0.8)
    names = list(rows["reading"][numbers.index])
    for ax, theirs in ((errors, published), (gains, float(ours["published_ratio"]))):
        ax.axvline(theirs, color="k", linestyle="--", linewidth=1, label="as published")
        ax.set(xscale="log", ylim=(len(rows) - 0.4, -0.6))
        plotting.plain_log_ticks(ax)
        ax.set_yticks(range(len(rows)), names if ax is errors else [], parse_math=False)
    errors.get_yticklabels()[names.index(ours["reading"])].set_fontweight("bold")
    plotting.label(errors, f"RMSE (%), with its spread over {ours['seeds']} seeds")
    plotting.label(gains, f"Its ratio to the {ours['rival']}'s, with the 95 % interval")
    caption = f"One open setting changed at a time: {ours['scored_on']}"
    gallery.save(figure, "open_settings", caption, ours["conditions"])
