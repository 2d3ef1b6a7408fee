"""The plots of a log, and of an estimate on it."""

from pathlib import Path
from typing import Any

import numpy as np

from common.errors import InputError
from common.estimators.estimate import Estimate
from common.files import whole_file
from common.logs.log import Log
from common.measurements import Array
from common.own_cell.estimation import describe_errors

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
    _save(figure, path)


def _extremes(values: Array) -> Array:
    """Rows that keep each stretch's lowest and highest value, so that no spike is thinned away."""
    size = 2 * len(values) // _MOST_POINTS + 1
    blocks = np.pad(values, (0, -len(values) % size), mode="edge").reshape(-1, size)
    lowest = np.nan_to_num(blocks, nan=np.inf).argmin(axis=1)
    highest = np.nan_to_num(blocks, nan=-np.inf).argmax(axis=1)
    rows = size * np.arange(len(blocks)) + np.array([lowest, highest])
    return np.unique(np.minimum(rows, len(values) - 1))


def plot_log(log: Log, path: Path) -> None:
    """Voltage, current and temperature as they were read."""
    from common import plotting

    span_s = log.time_s[-1] - log.time_s[0]
    unit, unit_s = ("h", 3600) if span_s > 10_800 else ("min", 60) if span_s > 180 else ("s", 1)
    probes = {"cell": log.surface_temperature_c, "ambient": log.ambient_temperature_c}
    panels: dict[str, dict[str, Array]] = {
        "Voltage (V)": {"": log.voltage_v},
        "Current (A), + charges": {"": log.current_a},
        "Temperature (°C)": {name: values for name, values in probes.items() if values is not None},
    } | ({} if log.soc is None else {"SOC (%)": {"": 100 * log.soc}})
    figure, axes = plotting.panels(len(panels), 1, width_in=9, height_in=1.8)
    for ax, (quantity, lines) in zip(axes.flat, panels.items(), strict=True):
        for (name, values), colour in zip(lines.items(), plotting.COLOURS[4:], strict=False):
            rows = _extremes(values)
            rows = rows[np.isfinite(values[rows])]
            ax.plot(
                log.time_s[rows] / unit_s, values[rows], color=colour, linewidth=0.8, label=name
            )
        if not lines:
            ax.text(0.5, 0.5, "none was read", ha="center", transform=ax.transAxes)
            ax.set_yticks([])
        elif "" not in lines:
            ax.legend(frameon=False, fontsize=8)
        ax.sharex(axes[0, 0])
        title = f"{Path(log.name).name}: {len(log):,} rows, as read" * (ax is axes[0, 0])
        plotting.label(ax, f"Time ({unit})" * (ax is axes[-1, 0]), quantity, title)
    _save(figure, path)


def _save(figure: Any, path: Path) -> None:
    with whole_file(path) as partial:
        figure.savefig(partial, format=path.suffix[1:].lower())
