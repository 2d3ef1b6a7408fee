"""Whether a log's samples have been trained on, so that testing on it would be no test."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from common.estimators.base import Estimator
from common.measurements import Array, Run
from common.service.logs.log import Log
from common.support.files import sha256_of

_WINDOW, _LEAST_CHANGES = 20, 5
# Two runs of one test may agree to a millivolt for a while, but not to every digit.
_MOST_SHARED = {6: 0.1, 4: 0.5, 3: 0.8}
_PROBES, _ANCHORS, _MOST_SHIFTS = 256, 32, 500
_LEAST_PAIRS, _LEAST_LEVELS, _LEAST_AGREEING = 20, 10, 0.95


def _hashes(*columns: Array) -> Array:
    table = pd.DataFrame(np.column_stack(columns) + 0.0)
    return pd.util.hash_pandas_object(table, index=False).to_numpy()


def _stretches(log: Log, decimals: int) -> Array:
    """A number for each stretch of samples. A steady one could be any log's, and is left out."""
    voltage_v = log.voltage_v.round(decimals)
    rows = _hashes(voltage_v, log.current_a.round(decimals))
    steps = _hashes(rows[1:].astype(float), rows[:-1].astype(float))
    sums, changes = np.cumsum(steps), np.cumsum(np.diff(voltage_v) != 0)
    varies = changes[_WINDOW:] - changes[:-_WINDOW] >= _LEAST_CHANGES
    return np.asarray((sums[_WINDOW:] - sums[:-_WINDOW])[varies])


def _shares_stretches(log: Log, other: Log) -> bool:
    return any(
        pd.Series(_stretches(log, decimals)).isin(_stretches(other, decimals)).mean() > most
        for decimals, most in _MOST_SHARED.items()
    )


def _period_s(log: Log) -> float:
    return log.measurements(0).period_s()


def _last_digit_v(voltage_v: Array) -> float:
    is_whole = (np.allclose(voltage_v, voltage_v.round(n), rtol=0, atol=1e-7) for n in range(6))
    return 10.0 ** -next((n for n, whole in enumerate(is_whole) if whole), 6)


def probes(log: Log) -> dict[str, Any]:
    """A few voltages, spread evenly over the charge that flows, by which the log is recognised."""
    through = np.cumsum(np.abs(log.current_a))
    # Drawn, as an even spacing could miss every row that a thinned copy keeps.
    shares = np.random.default_rng(0).random(_PROBES)
    rows = np.unique(np.searchsorted(through, shares * through[-1]))
    return {
        "period_s": _period_s(log),
        "time_s": (log.time_s[rows] - log.time_s[0]).round(3).tolist(),
        "voltage_v": log.voltage_v[rows].round(6).tolist(),
    }


def _passes_through(log: Log, known: dict[str, Any]) -> bool:
    """Whether, at some shift in time, the log has those `probes` but for rounding and thinning."""
    time_s, voltage_v = np.array(known["time_s"]), np.array(known["voltage_v"])
    digit_v = max(_last_digit_v(voltage_v), _last_digit_v(log.voltage_v))
    within_v, within_s = digit_v / 2 + 1e-6, min(known["period_s"], _period_s(log)) / 2
    if len(np.unique(np.round(voltage_v / digit_v))) < _LEAST_LEVELS:
        return False
    between_s = (log.time_s[1:] + log.time_s[:-1]) / 2
    for anchor in range(0, len(time_s), max(1, len(time_s) // _ANCHORS)):
        alike_s = log.time_s[np.abs(log.voltage_v - voltage_v[anchor]) <= within_v]
        # A copy of the whole log is not shifted at all.
        shifts_s = np.append(alike_s[:_MOST_SHIFTS] - time_s[anchor], log.time_s[0])
        wanted_s = shifts_s[:, None] + time_s
        rows = np.searchsorted(between_s, wanted_s)
        is_pair = np.abs(log.time_s[rows] - wanted_s) <= within_s
        agreeing = (is_pair & (np.abs(log.voltage_v[rows] - voltage_v) <= within_v)).sum(axis=1)
        overlaps = ((log.time_s[0] <= wanted_s) & (wanted_s <= log.time_s[-1])).mean(axis=1) > 0.5
        needed = np.maximum(_LEAST_AGREEING * is_pair.sum(axis=1), _LEAST_PAIRS)
        if (overlaps & (agreeing >= needed)).any():
            return True
    return False


def original_of(log: Log, others: Sequence[Log]) -> Log | None:
    """The first of `others` that has a good part of this log's samples."""
    for other in others:
        pairs = ((other, probes(log)), (log, probes(other)))
        if _shares_stretches(log, other) or any(_passes_through(*pair) for pair in pairs):
            return other
    return None


def has_learnt(model: Estimator[Any], log: Log, runs: Sequence[Run]) -> bool:
    """Whether any of the model's trainings had this log, whose labelled `runs` those are."""
    marks = {run.source.split()[0] for run in runs} | {log.measurements(0).voltage_digest()}
    if (file := Path(log.name)).is_file():  # A data set's runs are known by their files.
        marks.add(sha256_of(file))
    card: Any = model.to_files().card
    while card:
        learnt = card["trained_on"]
        is_named = log.cell and log.cell == learnt["cell"] and log.name in learnt["runs"]
        if is_named or marks & {word for source in learnt["sources"] for word in source.split()}:
            return True
        card = card.get("fine_tuned_from")
    return any(_passes_through(log, known) for known in model.probes)
