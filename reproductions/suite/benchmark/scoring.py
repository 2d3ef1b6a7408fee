"""Putting one trained model through one fold."""

import copy
import csv
import gzip
import io
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from common.estimators.base import Estimator
from common.estimators.estimate import Start
from common.experiment.results import as_text
from common.measurements import Array, Measurements
from common.metrics import rmse
from common.service import scenarios
from common.service.scenarios import ERRORS, HEADLINE, Case
from common.support.errors import InputError
from reproductions.suite.benchmark.fairness import first_fault
from reproductions.suite.benchmark.fold import Fold

GROUP = ["dataset", "estimator", "scenario"]
COSTS = ["parameters", "step_us", "batch_us"]
# A data set and a method.
Key = tuple[str, str]
# `direction` is 0, or 1 for the second case of a fault that goes both ways.
PREDICTIONS_HEADER = gzip.compress(
    b"dataset,estimator,seed,scenario,run,direction,time_s,reference,estimate\n", mtime=0
)
_TIMED_SAMPLES, _WARM_UP_SAMPLES = 300, 20
# A poor estimator strays outside 0 to 1, but not this far for most of a run.
_PERCENT_ABOVE = 3


class Trace(NamedTuple):
    """One case's estimate, to be plotted."""

    case: Case
    soc: Array

    @property
    def rmse(self) -> float:
        return rmse(self.soc, self.case.reference)


@dataclass(frozen=True, eq=False)
class Scored:
    """One model on one fold."""

    # A row for each scenario and test run.
    scores: pd.DataFrame
    # The fault that costs it its rank, if it has one.
    leak: str = ""
    # Its best and its worst case among those that are ranked.
    extremes: Sequence[Trace] = ()
    # Compressed rows of CSV, if they were asked for. Such pieces can just be joined.
    predictions: bytes = b""
    costs: dict[str, float] = field(default_factory=dict)


def _checked(name: str, model: Any, log: Measurements, soc: float | None, where: str) -> Array:
    # A copy, so that an estimator that writes into its input spoils no later test.
    found = np.asarray(model.estimate(copy.deepcopy(log), initial_soc=soc), dtype=float)
    if found.shape != (len(log),):
        raise InputError(
            f"{name}.estimate must return one value for each of the {len(log)} samples of {where}, "
            f"but it gave the shape {found.shape}."
        )
    if not np.isfinite(found).all():
        raise InputError(
            f"{name}.estimate gave NaN or infinity for {np.sum(~np.isfinite(found))} samples of "
            f"{where}, first at sample {np.isfinite(found).argmin()}. It must give finite values."
        )
    if np.median(found) > _PERCENT_ABOVE:
        raise InputError(
            f"{name}.estimate gave up to {found.max():.3g} for {where}, which looks like percent. "
            "The SOC is a fraction from 0 to 1: divide by 100."
        )
    return found


def _estimates(name: str, model: Any, tests: Sequence[Case]) -> list[tuple[Array, Array | None]]:
    """(SOC, its sigma if the estimator gives one) for each case."""
    if isinstance(model, Estimator):
        logs, starts = [case.measurements for case in tests], [Start(c.initial_soc) for c in tests]
        return [(found.soc, found.sigma) for found in model.estimates(logs, starts)]
    return [
        (_checked(name, model, c.measurements, c.initial_soc, f"{c.run} ({c.scenario})"), None)
        for c in tests
    ]


def _predictions(dataset: str, name: str, seed: int, traces: Sequence[Trace]) -> bytes:
    """Formatted in one step for each case, as pandas takes several times as long."""
    pieces, seen = [], Counter[tuple[str, str]]()
    for case, soc in traces:
        names = dataset, name, seed, case.scenario, case.run, seen[case.scenario, case.run]
        seen[case.scenario, case.run] += 1
        csv.writer(start := io.StringIO()).writerow(map(as_text, names))
        line = start.getvalue().rstrip().replace("%", "%%") + ",%.10g,%.6f,%.6f\n"
        numbers = np.column_stack([case.measurements.time_s, case.reference, soc]).ravel().tolist()
        pieces.append(gzip.compress((line * len(soc) % tuple(numbers)).encode(), 1, mtime=0))
    return b"".join(pieces)


def score_fold(name: str, model: Any, fold: Fold, seed: int = 0, keep: bool = False) -> Scored:
    """`keep` keeps every prediction."""
    # The check comes first, while a state that is never reset is still fresh.
    shortest = min(fold.test, key=len)
    leak = first_fault(
        lambda log: _checked(name, model, log, None, f"a part of {shortest.name}"),
        shortest,
        whole=not isinstance(model, Estimator),
    )
    tests = list(scenarios.cases(fold.test, fold.service))
    estimates = _estimates(name, model, tests)
    table = scenarios.scores(tests, estimates).assign(dataset=fold.dataset, estimator=name)
    traces = [Trace(case, soc) for case, (soc, _) in zip(tests, estimates, strict=True)]
    ranked = sorted((t for t in traces if t.case.scenario in HEADLINE), key=lambda t: t.rmse)
    rows = _predictions(fold.dataset, name, seed, traces) if keep else b""
    return Scored(table, leak, [ranked[0], ranked[-1]], rows)


def mean_over_seeds(folds: Sequence[Scored]) -> pd.DataFrame:
    """Of one method on one data set, with its first fault and its first fold's costs."""
    table = pd.concat(fold.scores for fold in folds).set_index([*GROUP, "run"])
    by_run = table.reindex(columns=[*ERRORS, "coverage"]).groupby([*GROUP, "run"], sort=False)
    means = by_run.mean().assign(seeds=by_run.size(), rmse_sd=by_run["rmse"].std())
    leak = next((fold.leak for fold in folds if fold.leak), "")
    return means.assign(**folds[0].costs, leak=leak).reset_index()


def costs_of(model: Any, fold: Fold) -> dict[str, float]:
    parameters = getattr(model, "parameters", None)
    log, streams = max(fold.test, key=len).measurements, hasattr(model, "stream")
    return {
        # In PyTorch it is a method.
        "parameters": float(parameters) if isinstance(parameters, int | np.integer) else np.nan,
        "step_us": round(step_time_us(model, log), 2) if streams else np.nan,
        "batch_us": np.nan if streams else float(f"{_batch_us(model, log):.3g}"),
    }


def _batch_us(model: Any, log: Measurements) -> float:
    log, started = copy.deepcopy(log), time.process_time()
    model.estimate(log, initial_soc=None)
    return 1e6 * (time.process_time() - started) / len(log)


def step_time_us(model: Any, log: Measurements) -> float:
    stream, log = model.stream(), log[: _WARM_UP_SAMPLES + _TIMED_SAMPLES]
    columns = (log.time_s, log.voltage_v, log.current_a, log.temperature_c)
    samples = list(zip(*(column.tolist() for column in columns), strict=True))
    for sample in samples[:_WARM_UP_SAMPLES]:
        stream.step(*sample)
    started = time.process_time()
    for sample in samples[_WARM_UP_SAMPLES:]:
        stream.step(*sample)
    return 1e6 * (time.process_time() - started) / max(len(samples) - _WARM_UP_SAMPLES, 1)
