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
from common.support import plotting
from common.support.files import whole_file

_MOST_POINTS = 50_000
_TIME_UNITS = (("days", 86400), ("h", 3600), ("min", 60), ("s", 1))


class _Panels:
    """A panel for each quantity, over a log's time in a fitting unit."""

    def __init__(self, log: Log, quantities: list[str], title: str, gap_s: float | None) -> None:
        span_s = log.time_s[-1] - log.time_s[0]
        unit, unit_s = next((u for u in _TIME_UNITS if span_s > 3 * u[1]), _TIME_UNITS[-1])
        self._time, self._after_gaps = log.time_s / unit_s, after_gaps(log.time_s, gap_s)
        self.figure, grid = plotting.panels(len(quantities), 1, width_in=9, height_in=1.7)
        self.axes, top, bottom = list(grid.flat), grid[0, 0], grid[-1, 0]
        for ax, quantity in zip(self.axes, quantities, strict=True):
            ax.sharex(top)
            plotting.label(ax, f"Time ({unit})" * (ax is bottom), quantity, title * (ax is top))

    def points(self, *columns: Array) -> list[Array]:
        """The times and each column's values, thinned out. NaN lifts the pen at each gap."""
        rows = _extremes(columns[0])
        rows = rows[np.isfinite(columns[0][rows])]
        breaks = np.unique(np.searchsorted(rows, self._after_gaps))
        return [np.insert(1.0 * values[rows], breaks, np.nan) for values in (self._time, *columns)]

    def save(self, path: Path) -> None:
        for ax in self.axes:
            if ax.get_legend_handles_labels()[0]:
                ax.legend(frameon=False, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
        with whole_file(path) as partial:
            self.figure.savefig(partial, format=path.suffix[1:].lower())


def plot_estimate(
    log: Log, estimate: Estimate, method: str, path: Path, max_gap_s: float | None = None
) -> None:
    soc, title = 100 * estimate.soc, Path(log.name).name
    signals = {"Voltage (V)": log.voltage_v, "Current (A)": log.current_a}
    if log.soc is not None:
        signals = {"Error (points)": soc - 100 * log.soc} | signals
        title += f": {describe_errors(estimate.errors)}"
    of_cells = ["Cell less pack (points)"] if estimate.cell_soc else []
    panels = _Panels(log, ["SOC (%)", *of_cells, *signals], title, max_gap_s)
    top = panels.axes[0]
    top.plot(*panels.points(soc), color=plotting.PROPOSED, linewidth=1, label=method)
    if estimate.sigma is not None:
        band = panels.points(soc - 196 * estimate.sigma, soc + 196 * estimate.sigma)
        top.fill_between(*band, color=plotting.PROPOSED, alpha=0.2, linewidth=0, label="95 % band")
        top.set_ylim(np.clip(top.get_ylim(), min(soc.min(), 0) - 5, max(soc.max(), 100) + 5))
    if estimate.status is not None and estimate.status.any():
        flagged = panels.points(np.where(estimate.status > 0, soc, np.nan))
        top.plot(*flagged, "x", color=plotting.COLOURS[2], markersize=3, label="flagged")
    if log.soc is not None:
        top.plot(*panels.points(100 * log.soc), "k--", linewidth=0.9, label="reference")
    if of_cells:
        _plot_cells(panels.axes[1], panels, estimate)
    for ax, values in zip(panels.axes[-len(signals) :], signals.values(), strict=True):
        ax.plot(*panels.points(values), color=plotting.COLOURS[4], linewidth=0.6)
    panels.save(path)


def _plot_cells(ax: Any, panels: _Panels, estimate: Estimate) -> None:
    cells = estimate.cell_soc
    limits = (reduce(pick, cells.values()) for pick in (np.minimum, np.maximum))
    spread = panels.points(*(100 * (soc - estimate.soc) for soc in limits))
    ax.fill_between(*spread, color="#cccccc", linewidth=0, label=f"all {len(cells)} cells")
    roles = {estimate.strongest_cell: ("strongest", 1), estimate.weakest_cell: ("weakest", 5)}
    for number in (number for number in cells if number in roles):
        (role, colour), apart = roles[number], panels.points(100 * (cells[number] - estimate.soc))
        ax.plot(*apart, color=plotting.COLOURS[colour], lw=0.8, label=f"cell {number}, {role}")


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
    probes = {"cell": log.surface_temperature_c, "ambient": log.ambient_temperature_c}
    signals: dict[str, dict[str, Array]] = {
        "Voltage (V)": {"": log.voltage_v},
        "Current (A), + charges": {"": log.current_a},
        "Temperature (°C)": {name: values for name, values in probes.items() if values is not None},
    } | ({} if log.soc is None else {"SOC (%)": {"": 100 * log.soc}})
    panels = _Panels(log, list(signals), f"{Path(log.name).name}: {len(log):,} rows, as read", None)
    for ax, lines in zip(panels.axes, signals.values(), strict=True):
        for (name, values), colour in zip(lines.items(), plotting.COLOURS[4:], strict=False):
            ax.plot(*panels.points(values), color=colour, linewidth=0.8, label=name)
        if not lines:
            ax.text(0.5, 0.5, "none was read", ha="center", transform=ax.transAxes)
            ax.set_yticks([])
    panels.save(path)
