"""How many cells in series a log's voltage is that of."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from common.estimators.base import Estimator
from common.estimators.pack import MOST_CELL_V, Pack
from common.service.logs.log import Log
from common.support.errors import InputError

_FULL_CELL_V, _LEAST_CELL_V = 4.2, 1.0
# How far a log's usual voltage may lie beyond the lowest and the highest of training.
_BELOW, _ABOVE = 0.6, 1.3


def _usual_v(log: Log) -> float:
    """A sensor that has failed reads 0."""
    return float(np.median(log.voltage_v[log.voltage_v != 0] if log.voltage_v.any() else 0))


def _given(series: int) -> Pack:
    if not (isinstance(series, int | np.integer) and 1 <= series <= 10_000):
        raise InputError(f"--series is a whole number of cells, not {series}.")
    return Pack(int(series), float(series))


def _by_its_cells(log: Log) -> Pack | None:
    if not log.cell_voltages_v:
        return None
    rows, count = slice(None, None, len(log) // 2000 + 1), len(log.cell_voltages_v)
    mean_v = np.mean([cell_v[rows] for cell_v in log.cell_voltages_v.values()], axis=0)
    known = np.isfinite(mean_v)
    ratio = float(np.median(log.voltage_v[rows][known] / mean_v[known])) if known.any() else count
    # A logger may keep only some of the cells.
    return Pack(count if abs(ratio / count - 1) < 0.05 else max(round(ratio), 1), round(ratio, 3))


def pack_to_train_on(logs: Sequence[Log], series: int | None) -> tuple[Pack, bool]:
    """The pack, and whether its number of cells is only a guess."""
    pack = next(filter(None, map(_by_its_cells, logs)), None)
    if series is not None and not (pack and pack.series == series):
        pack = _given(series)
    is_guess = pack is None and _usual_v(logs[0]) > MOST_CELL_V
    if pack is None:
        highest_v = max(np.quantile(log.voltage_v, 0.999) for log in logs)
        pack = _given(max(round(highest_v / _FULL_CELL_V), 2) if is_guess else 1)
    for log in logs:
        cell_v = _usual_v(log) / pack.voltage_ratio
        if cell_v > MOST_CELL_V or (pack.series > 1 and cell_v < _LEAST_CELL_V):
            raise InputError(
                f"{log.name}: its {_usual_v(log):.3g} V cannot be that of {pack.series} cell(s) in "
                "series. All logs must be of one pack, whose cells --series counts."
            )
    return pack, is_guess


def pack_to_estimate(model: Estimator[Any], log: Log, series: int | None) -> Pack:
    """By `series`, else by the log's cell columns, else the model's own, else one cell."""
    low_v, high_v = model.domain.voltage_v
    by_cells = _by_its_cells(log)
    counts = [by_cells.series if by_cells else model.pack.series, model.pack.series, 1]
    for count in counts if series is None else [series]:
        pack = model.pack if count == model.pack.series else _given(count)
        if min(low_v, _BELOW * low_v) <= _usual_v(log) / pack.voltage_ratio <= _ABOVE * high_v:
            return pack
    likely = round(2 * _usual_v(log) / (low_v + high_v))
    advice = (
        f"If it is a pack of the model's cells, give their number with --series: about {likely}."
        if likely > 1
        else "Check --series and --voltage-unit, or train a model on this battery."
    )
    raise InputError(
        f"{log.name}: its voltage is about {_usual_v(log):.3g} V, which cannot be that of "
        f"{series or counts[0]} of the model's {low_v:.3g} to {high_v:.3g} V cell(s) in "
        f"series. {advice}"
    )
