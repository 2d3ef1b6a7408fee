"""The public interface to the estimators. docs/common.md lists the public building blocks."""

from collections.abc import Sequence
from os import PathLike
from typing import Any

from common.errors import InputError, TrainingError
from common.estimators.base import Estimator
from common.estimators.estimate import Estimate
from common.export.formats import export_model
from common.logs.log import Log
from common.logs.options import ReadOptions
from common.logs.reader import read_log
from common.measurements import Measurements, Run
from common.own_cell import estimation
from common.own_cell.training import Training, plan, settings_for
from common.stream import Stream
from reproductions.suite import registry
from reproductions.suite.registry import METHODS, load_model

__all__ = [
    "METHODS",
    "Estimate",
    "Estimator",
    "InputError",
    "Log",
    "Measurements",
    "ReadOptions",
    "Run",
    "Stream",
    "Training",
    "TrainingError",
    "estimate",
    "export_model",
    "load_model",
    "new_estimator",
    "read_log",
    "train",
]

_LogOrPath = Log | str | PathLike[str]


def _as_log(log: _LogOrPath) -> Log:
    return log if isinstance(log, Log) else read_log(log)


def new_estimator(
    method: str, *, budget: str = "standard", epochs: int | None = None, seed: int = 0
) -> Estimator[Any]:
    """An untrained estimator, to `fit` on runs that you have labelled yourself."""
    kind = registry.method(method)
    return kind(settings_for(kind, budget, epochs), seed)


def train(
    logs: _LogOrPath | Sequence[_LogOrPath],
    *,
    method: str,
    capacity_ah: float,
    initial_soc: float | Sequence[float | None] | None = None,
    budget: str = "standard",
    epochs: int | None = None,
    seed: int = 0,
    max_gap_s: float | None = None,
) -> Training:
    """The `train` command. Of several logs the last is held out and scored.

    `initial_soc` is one value for all logs, or one for each.
    """
    read = [_as_log(log) for log in ([logs] if isinstance(logs, Log | str | PathLike) else logs)]
    untrained = new_estimator(method, budget=budget, epochs=epochs)
    planned = plan(
        read, type(untrained), untrained.settings, capacity_ah, initial_soc, seed, max_gap_s
    )
    return planned.score(planned.job.untrained().fit(planned.job.runs))


def estimate(
    log: _LogOrPath,
    *,
    model: Estimator[Any] | str | PathLike[str],
    initial_soc: float | None = None,
    capacity_ah: float | None = None,
    max_gap_s: float | None = None,
) -> Estimate:
    """The `estimate` command. `model` is an estimator, a model folder or a paper's name."""
    loaded = model if isinstance(model, Estimator) else load_model(model)
    return estimation.estimate(
        loaded, _as_log(log), initial_soc=initial_soc, capacity_ah=capacity_ah, max_gap_s=max_gap_s
    )
