"""What a verdict depends on: the sweep of open settings in words, as a table and as a figure."""

from typing import Any

import numpy as np
import pandas as pd

from common.experiment.claims import INCONCLUSIVE, NO, YES
from common.experiment.findings import OPEN_SETTINGS
from common.experiment.style import Gallery
from common.experiment.verdicts import (
    BETTER,
    DIVERGED,
    MATCHES,
    SYMBOLS,
    WORSE,
    band_around,
    in_words,
)
from common.support import plotting

ERROR_WORDS = {
    MATCHES: "as published",
    BETTER: "lower than published",
    WORSE: "higher than published",
}
LEAD_WORDS = {YES: "confirmed", NO: "contradicted", INCONCLUSIVE: "undecided"}
_SIZE = {
    YES: "as large as published",
    NO: "short of the published one",
    INCONCLUSIVE: "of undecided size",
}
_RATIO = ("ratio", "ratio_low", "ratio_high")


def swept(readings: pd.DataFrame) -> pd.DataFrame:
    """The sweep's rows of `sensitivity.csv`. Ours is the first."""
    return readings[readings["question"] == OPEN_SETTINGS]


def listed(names: list[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def _trained(readings: pd.DataFrame) -> pd.DataFrame:
    rows = swept(readings)
    return rows[rows["verdict"] != DIVERGED] if len(rows) else rows


def deciding(readings: pd.DataFrame, column: str) -> dict[str, list[str]]:
    """For each answer in this column that is not ours, the settings that lead to it."""
    rows = _trained(readings)
    others = rows[rows[column] != rows[column].iloc[0]]
    return {str(a): list(own["setting"].unique()) for a, own in others.groupby(column, sort=False)}


def summary(readings: pd.DataFrame) -> str:
    """For each verdict, whether it is the same under every reading, or which settings move it."""
    every, rows = swept(readings), _trained(readings)
    if rows.empty:
        return ""
    ours = rows.iloc[0]
    size = f", on smaller networks ({ours['conditions']})" if ours["conditions"] else ""
    seeds = ours["seeds"]
    parts = [f"We tried {len(every)} readings of its open settings, with {seeds} seeds each{size}."]
    if diverged := list(every.loc[every["verdict"] == DIVERGED, "reading"]):
        parts.append(f"Training diverges with {listed(diverged, 'or')}, which leaves {len(rows)}.")
    verdicts = {
        "verdict": ("The error is", ERROR_WORDS),
        "holds": (f"The lead over the {ours['rival']} is", LEAD_WORDS),
        "as_large": ("The gain is", _SIZE),
    }
    for column, (subject, words) in verdicts.items():
        count = (rows[column] == ours[column]).sum()
        clauses = [f"{words[ours[column]]} under {'all' if count == len(rows) else count}"]
        clauses += [
            f"{words[answer]} with another {listed(settings, 'or')}"
            for answer, settings in deciding(readings, column).items()
        ]
        parts.append(f"{subject} {'; '.join(clauses)}.")
    return " ".join(parts)


def table(readings: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """The header and the rows, with the paper's own numbers first."""
    rows = swept(readings).to_dict("records")
    ours = rows[0]
    header = ["Reading", f"RMSE (%) of {ours['scored_on']}", f"Ratio to the {ours['rival']}"]
    header += ["Lead holds", "As large", "Note"]
    theirs = (f"{float(ours[name]):.2f}" for name in ("published", "published_ratio"))

    def cells(row: dict[Any, Any]) -> list[str]:
        note = row["conditions"].removeprefix(ours["conditions"]).strip("; ")
        if row["verdict"] == DIVERGED:
            return [row["reading"], DIVERGED, "", "", "", note]
        error = f"{float(row['value']):.2f} ± {float(row['std']):.2f}"
        error += f" {SYMBOLS[row['verdict']]} {in_words(row['verdict'])}"
        ratio = "{:.2f} ({:.2f} to {:.2f})".format(*(float(row[name]) for name in _RATIO))
        return [row["reading"], error, ratio, row["holds"], row["as_large"], note]

    return header, [["as published", *theirs, "", "", ""], *map(cells, rows)]


def draw(readings: pd.DataFrame, gallery: Gallery) -> None:
    """A specification curve (Simonsohn, Simmons and Nelson 2020), in the order of the error."""
    rows = swept(readings)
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
        name = "our reading" if is_ours else "one setting changed"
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
    caption = f"Each reading of the open settings: {ours['scored_on']}"
    gallery.save(figure, "open_settings", caption, ours["conditions"])
