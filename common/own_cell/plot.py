"""The plot of one estimate."""

from pathlib import Path

from common.errors import InputError
from common.files import whole_file
from common.logs.log import Log
from common.own_cell.estimation import Estimate, describe_errors

FORMATS = (".png", ".svg", ".pdf")
_MOST_POINTS = 50_000


def require_plot_format(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: --plot must end in {', '.join(FORMATS)}.")


def plot_estimate(log: Log, estimate: Estimate, method: str, path: Path) -> None:
    from common import plotting

    rows = slice(None, None, len(log) // _MOST_POINTS + 1)
    minutes, soc = log.time_s[rows] / 60, 100 * estimate.soc[rows]
    figure, axes = plotting.panels(3 + (log.soc is not None), 1, width_in=9, height_in=1.7)
    top, *others = axes.flat
    top.plot(minutes, soc, color=plotting.PROPOSED, linewidth=1, label=method)
    signals = {"Voltage (V)": log.voltage_v[rows], "Current (A)": log.current_a[rows]}
    title = Path(log.name).name
    if estimate.sigma is not None:
        band = 196 * estimate.sigma[rows]
        top.fill_between(
            minutes,
            soc - band,
            soc + band,
            color=plotting.PROPOSED,
            alpha=0.2,
            linewidth=0,
            label="95 % band",
        )
    if log.soc is not None:
        top.plot(minutes, 100 * log.soc[rows], "k--", linewidth=0.9, label="reference")
        signals = {"Error (points)": soc - 100 * log.soc[rows]} | signals
        title += f": {describe_errors(estimate.errors)}"
    plotting.label(top, y="SOC (%)", title=title)
    top.legend(frameon=False, fontsize=8)
    for ax, (quantity, values) in zip(others, signals.items(), strict=True):
        ax.plot(minutes, values, color=plotting.COLOURS[4], linewidth=0.6)
        plotting.label(ax, "Time (min)" * (ax is others[-1]), quantity)
    with whole_file(path) as partial:
        figure.savefig(partial, format=path.suffix[1:].lower())
