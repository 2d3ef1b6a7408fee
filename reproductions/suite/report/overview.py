"""The two plots that span the papers: each claimed gain, and each published error."""

from pathlib import Path

import numpy as np
import pandas as pd

from common.experiment import style
from common.experiment.comparison import is_reduced
from common.experiment.results import RATIOS
from common.experiment.stored import PaperResults
from common.experiment.verdicts import POINTS_BAND, POINTS_PER_UNIT, QUOTED, RELATIVE_BAND
from common.support import plotting

GAINS, ERRORS = "gains.png", "overview.png"
_LOOKS = (("o", "#0072B2"), ("s", "#D55E00"), ("^", "#009E73"), ("D", "#000000"), ("v", "#CC79A7"))


def draw(papers: list[PaperResults], folder: Path) -> dict[str, str]:
    """Returns the caption of each file. Results of an earlier format hold no gains."""
    gallery = style.Gallery(folder, ", ".join(dict.fromkeys(p.stamp for p in papers if p.stamp)))
    gains = pd.concat(paper.claims for paper in papers)
    gains = gains[(gains["ranking"] == "yes") & (gains["published_ratio"] != "")]
    if len(gains):
        _gains(gains, gallery)
    _errors(papers, gallery)
    return gallery.captions


def _gains(gains: pd.DataFrame, gallery: style.Gallery) -> None:
    figure, axes = plotting.panels(1, 1, 9.6, 0.235 * (len(gains) + gains["paper"].nunique()) + 0.7)
    ax, labels = axes[0, 0], []
    ours = {"color": plotting.COLOURS[4], "markersize": 5.5}
    for paper, claims in gains.groupby("paper", sort=False):
        labels.append(str(paper))
        for claim in claims.to_dict("records"):
            row, is_limited = len(labels), bool(claim["conditions"])
            labels.append(claim["claim"])
            ratio, low, high, theirs = (float(claim[name] or "nan") for name in RATIOS)
            ax.plot(theirs, row, "D", color="k", markersize=4.5, label="as published")
            ax.plot([low, high], [row, row], linewidth=1.6, **ours)
            name = "ours, with its 95 % interval"
            name = "ours, with few seeds, less training or other data" if is_limited else name
            ax.plot(ratio, row, "o", mfc="w" if is_limited else None, label=name, **ours)
    ax.axvline(1, color="k", linewidth=0.8)
    ax.set(xscale="log", ylim=(len(labels) - 0.4, -0.6), xlim=np.clip(ax.get_xlim(), 0.04, 40))
    ax.set_xticks([0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20], minor=False)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter("")
    ax.set_yticks(range(len(labels)), labels, parse_math=False)
    ax.tick_params(axis="y", length=0)
    for text in ax.get_yticklabels():
        text.set_fontweight("bold" if text.get_text() in set(gains["paper"]) else "normal")
    plotting.label(
        ax, "The method's error, divided by the baseline's. Left of 1, the method is better."
    )
    gallery.save(figure, Path(GAINS).stem, "Each claimed gain as published, beside ours")


def _errors(papers: list[PaperResults], gallery: style.Gallery) -> None:
    figure, axes = plotting.panels(1, 1, height_in=4.6)
    ax, line = axes[0, 0], np.geomspace(0.005, 60, 200)
    band = np.maximum(RELATIVE_BAND * line, POINTS_BAND)
    ax.fill_between(line, np.maximum(line - band, 1e-3), line + band, color="#e2e2e2", linewidth=0)
    ax.plot(line, line, color="#888888", linewidth=0.7)
    shown = []
    for index, paper in enumerate(papers):
        marker, colour = _LOOKS[index % len(_LOOKS)]
        rows = paper.comparison
        rows = rows[rows["unit"].isin(POINTS_PER_UNIT) & (rows["reproduced"] != "")]
        rows = rows[(rows["role"] != "derived") & (rows["verdict"] != QUOTED)]
        points = (
            rows[["published", "reproduced"]]
            .astype(float)
            .mul(rows["unit"].map(POINTS_PER_UNIT), axis=0)
        )
        hollow = is_reduced(rows) | (rows["data"] != "measured")
        look = {"marker": marker, "color": colour, "linestyle": "", "markersize": 4.5, "alpha": 0.8}
        ax.loglog(*points[~hollow].to_numpy().T, label=paper.name, **look)
        ax.loglog(*points[hollow].to_numpy().T, markerfacecolor="none", **look)
        shown.append(points.to_numpy())
    low, high = np.concatenate(shown).min(axis=0), np.concatenate(shown).max(axis=0)
    ax.set(xlim=(low[0] / 1.4, high[0] * 1.4), ylim=(low[1] / 1.8, high[1] * 1.4))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter("{x:g}")
    ax.text(0.03, 0.95, "our error is higher", transform=ax.transAxes, fontsize=9)
    ax.text(0.97, 0.03, "our error is lower", transform=ax.transAxes, fontsize=9, ha="right")
    title = "Grey band: matches. Hollow: a reduced budget, or not the paper's data."
    plotting.label(ax, "Published error (points of SOC)", "Our error (points of SOC)", title)
    gallery.save(figure, Path(ERRORS).stem, "Published errors against ours")
