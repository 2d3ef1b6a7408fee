"""One look for all figures."""

from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator
from PIL import Image

from common.support.files import whole_file

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#56B4E9", "#009E73", "#CC79A7", "#E69F00", "#0072B2", "#D55E00", "#999999", "#000000")
PROPOSED = "#D55E00"
_DPI = 100


def panels(
    rows: int, columns: int, width_in: float = 4.2, height_in: float = 2.3
) -> tuple[Any, Any]:
    """A figure and its (rows, columns) array of axes."""
    size = (max(width_in * columns, 6.4), height_in * rows + 0.6)
    figure = Figure(figsize=size, dpi=_DPI, layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False)
    for ax in axes.flat:
        ax.set_prop_cycle(color=COLOURS)
        ax.grid(color="#e6e6e6", linewidth=0.6)
        ax.set_axisbelow(True)
        ax.spines[["top", "right"]].set_visible(False)
        ax.tick_params(labelsize=8)
    return figure, axes


def label(ax: Any, x: str = "", y: str = "", title: str = "") -> None:
    ax.set_xlabel(x, fontsize=9)
    ax.set_ylabel(y, fontsize=9)
    ax.set_title(title, fontsize=9, loc="left", parse_math=False)


def plain_log_ticks(ax: Any) -> None:
    """Numbers such as 0.5, 1 and 2 along a logarithmic x axis, however short it is."""
    low, high = ax.get_xlim()
    steps = (1, 2, 5) if high / low > 6 else (1, 1.5, 2, 3, 4, 5, 6, 8)
    ax.xaxis.set_major_locator(LogLocator(subs=steps))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter("")


def save_pdf(figure: Figure, path: Path) -> None:
    """With TrueType fonts, as publishers refuse matplotlib's usual Type 3."""
    with whole_file(path) as partial, matplotlib.rc_context({"pdf.fonttype": 42}):
        figure.savefig(partial, format="pdf", metadata={"CreationDate": None})


def save_png(figure: Figure, path: Path) -> None:
    """Write with a palette, which is a third of the size."""
    canvas: Any = FigureCanvasAgg(figure)
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    paletted = image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    with whole_file(path) as partial:
        paletted.save(partial, "PNG", optimize=True)
