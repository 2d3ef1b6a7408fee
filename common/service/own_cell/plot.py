"""The plots of a log, and of an estimate on it."""

from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from common.estimators.estimate import Estimate
from common.measurements import Array
from common.service.logs.log import Log
from common.service.own_cell.estimation import describe_errors
from common.service.own_cell.timeline import after_gaps
from common.support.errors import InputError
from common.support.files import whole_file

FORMATS = (".png", ".svg", ".pdf")
_MOST_POINTS = 50_000
_TIME_UNITS = (("days", 86400), ("h", 3600), ("min", 60), ("s", 1))


def require_plot_format(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: --plot must end in {', '.join(FORMATS)}.")


class _TimeAxis:
    """A log's time in a fitting unit, and its lines, which are broken at each gap."""

    def __init__(self, log: Log, max_gap_s: float | None) -> None:
        span_s = log.time_s[-1] - log.time_s[0]
        unit, unit_s = next((u for u in _TIME_UNITS if span_s > 3 * u[1]), _TIME_UNITS[-1])
        self.title, self._time = f"Time ({unit})", log.time_s / unit_s
        self._after_gaps = after_gaps(log.time_s, max_gap_s)

    def points(self, *columns: Array) -> list[Array]:
        """The times and each column's values, thinned out. NaN lifts the pen."""
        rows = _extremes(columns[0])
        rows = rows[np.isfinite(columns[0][rows])]
        breaks = np.unique(np.searchsorted(rows, self._after_gaps))
        return [np.insert(1.0 * values[rows], breaks, np.nan) for values in (self._time, *columns)]


def plot_estimate(
    log: Log, estimate: Estimate, method: str, path: Path, max_gap_s: float | None = None
) -> None:
    from common.support import plotting

    time, soc, title = _TimeAxis(log, max_gap_s), 100 * estimate.soc, Path(log.name).name
    count = 3 + (log.soc is not None) + bool(estimate.cell_soc)
    figure, axes = plotting.panels(count, 1, width_in=9, height_in=1.7)
    top, *others = axes.flat
    top.plot(*time.points(soc), color=plotting.PROPOSED, linewidth=1, label=method)
    signals = {"Voltage (V)": log.voltage_v, "Current (A)": log.current_a}
    if estimate.sigma is not None:
        band = time.points(soc - 196 * estimate.sigma, soc + 196 * estimate.sigma)
        top.fill_between(*band, color=plotting.PROPOSED, alpha=0.2, linewidth=0, label="95 % band")
        top.set_ylim(np.clip(top.get_ylim(), min(soc.min(), 0) - 5, max(soc.max(), 100) + 5))
    if estimate.status is not None and estimate.status.any():
        flagged = time.points(np.where(estimate.status > 0, soc, np.nan))
        top.plot(*flagged, "x", color=plotting.COLOURS[2], markersize=3, label="flagged")
    if log.soc is not None:
        top.plot(*time.points(100 * log.soc), "k--", linewidth=0.9, label="reference")
        signals = {"Error (points)": soc - 100 * log.soc} | signals
        title += f": {describe_errors(estimate.errors)}"
    plotting.label(top, y="SOC (%)", title=title)
    if estimate.cell_soc:
        _plot_cells(others.pop(0), time, estimate)
    for ax, (quantity, values) in zip(others, signals.items(), strict=True):
        ax.plot(*time.points(values), color=plotting.COLOURS[4], linewidth=0.6)
        plotting.label(ax, time.title * (ax is others[-1]), quantity)
    for ax in axes.flat:
        ax.sharex(top)
        if ax.get_legend_handles_labels()[0]:
            ax.legend(frameon=False, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    _save(figure, path)


def _plot_cells(ax: Any, time: _TimeAxis, estimate: Estimate) -> None:
    from common.support import plotting

    cells = estimate.cell_soc
    limits = (
        100 * (reduce(pick, cells.values()) - estimate.soc) for pick in (np.minimum, np.maximum)
    )
    ax.fill_between(
        *time.points(*limits), color="#cccccc", linewidth=0, label=f"all {len(cells)} cells"
    )
    for number, soc in cells.items():
        role = {estimate.strongest_cell: "strongest", estimate.weakest_cell: "weakest"}.get(number)
        if role:
            look = {"color": plotting.COLOURS[5 if role == "weakest" else 1], "linewidth": 0.8}
            ax.plot(
                *time.points(100 * (soc - estimate.soc)), label=f"cell {number}, {role}", **look
            )
    plotting.label(ax, y="Cell less pack (points)")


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
    from common.support import plotting

    time = _TimeAxis(log, None)
    probes = {"cell": log.surface_temperature_c, "ambient": log.ambient_temperature_c}
    panels: dict[str, dict[str, Array]] = {
        "Voltage (V)": {"": log.voltage_v},
        "Current (A), + charges": {"": log.current_a},
        "Temperature (°C)": {name: values for name, values in probes.items() if values is not None},
    } | ({} if log.soc is None else {"SOC (%)": {"": 100 * log.soc}})
    figure, axes = plotting.panels(len(panels), 1, width_in=9, height_in=1.8)
    for ax, (quantity, lines) in zip(axes.flat, panels.items(), strict=True):
        for (name, values), colour in zip(lines.items(), plotting.COLOURS[4:], strict=False):
            ax.plot(*time.points(values), color=colour, linewidth=0.8, label=name)
        if not lines:
            ax.text(0.5, 0.5, "none was read", ha="center", transform=ax.transAxes)
            ax.set_yticks([])
        elif "" not in lines:
            ax.legend(frameon=False, fontsize=8)
        ax.sharex(axes[0, 0])
        title = f"{Path(log.name).name}: {len(log):,} rows, as read" * (ax is axes[0, 0])
        plotting.label(ax, time.title * (ax is axes[-1, 0]), quantity, title)
    _save(figure, path)


def _save(figure: Any, path: Path) -> None:
    with whole_file(path) as partial:
        figure.savefig(partial, format=path.suffix[1:].lower())
