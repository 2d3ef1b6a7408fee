"""Scores for each run, and the leaderboard that averages them."""

import copy
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from common.errors import InputError
from common.estimators.base import Estimator
from common.estimators.estimate import Start
from common.measurements import Array, Measurements
from common.metrics import METRICS
from reproductions.suite.benchmark.protocol import Case, Fold, cases

ERRORS = ["rmse", "mae", "max"]
GROUP = ["dataset", "estimator", "scenario"]
_TIMED_SAMPLES, _WARM_UP_SAMPLES = 300, 20
_Z_95 = 1.96


def _estimates(name: str, model: Any, tests: Sequence[Case]) -> list[tuple[Array, Array | None]]:
    """(SOC, its sigma if the estimator gives one) for each case."""
    if isinstance(model, Estimator):
        logs, starts = [case.measurements for case in tests], [Start(c.initial_soc) for c in tests]
        return [(found.soc, found.sigma) for found in model.estimates(logs, starts)]
    results: list[tuple[Array, Array | None]] = []
    for case in tests:
        # A copy, so that an estimator that writes into its input spoils no later test.
        log = copy.deepcopy(case.measurements)
        soc = np.asarray(model.estimate(log, initial_soc=case.initial_soc), dtype=float)
        if soc.shape != case.reference.shape or not np.isfinite(soc).all():
            raise InputError(
                f"{name}.estimate must return {len(log)} finite values for {case.run} "
                f"({case.scenario}). It gave shape {soc.shape}, "
                f"{np.sum(~np.isfinite(soc))} not finite."
            )
        results.append((soc, None))
    return results


def score_fold(name: str, model: Any, fold: Fold) -> pd.DataFrame:
    """A row for each test run and scenario, in points of SOC. A fault's directions are averaged."""
    tests = list(cases(fold))
    rows = []
    for case, (soc, sigma) in zip(tests, _estimates(name, model, tests), strict=True):
        inside = np.nan if sigma is None else np.mean(np.abs(soc - case.reference) <= _Z_95 * sigma)
        errors = [100 * METRICS[metric](soc, case.reference) for metric in ERRORS]
        rows.append((fold.dataset, name, case.scenario, case.run, *errors, inside))
    table = pd.DataFrame(rows, columns=[*GROUP, "run", *ERRORS, "coverage"])
    return table.groupby([*GROUP, "run"], sort=False).mean().reset_index()


def mean_over_seeds(scores: Sequence[pd.DataFrame]) -> pd.DataFrame:
    by_run = pd.concat(scores).groupby([*GROUP, "run"], sort=False)
    return by_run.mean().assign(seeds=by_run.size()).reset_index()


def step_time_us(model: Any, log: Measurements) -> float:
    """The mean time of a streamed sample. With no stream, that of `estimate` for each sample."""
    log = copy.deepcopy(log[: _WARM_UP_SAMPLES + _TIMED_SAMPLES])
    if not hasattr(model, "stream"):
        started = time.process_time()
        model.estimate(log)
        return 1e6 * (time.process_time() - started) / len(log)
    stream = model.stream()
    columns = (log.time_s, log.voltage_v, log.current_a, log.temperature_c)
    samples = list(zip(*(column.tolist() for column in columns), strict=True))
    for sample in samples[:_WARM_UP_SAMPLES]:
        stream.step(*sample)
    started = time.process_time()
    for sample in samples[_WARM_UP_SAMPLES:]:
        stream.step(*sample)
    return 1e6 * (time.process_time() - started) / _TIMED_SAMPLES


def leaderboard(runs: pd.DataFrame, costs: pd.DataFrame) -> pd.DataFrame:
    """The mean over test runs, best first within each data set and scenario."""
    board = runs.groupby(GROUP, sort=False)[ERRORS].mean().reset_index().merge(costs, on=GROUP[:2])
    order = board.groupby(["dataset", "scenario"], sort=False).ngroup()
    return board.assign(order=order).sort_values(["order", "rmse"]).drop(columns="order")
