"""The public interface to the estimators. docs/common.md lists the public building blocks."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from common.estimators.base import Estimator
from common.estimators.estimate import Estimate
from common.measurements import Measurements, Run
from common.service.export import formats
from common.service.logs.log import Log
from common.service.logs.options import ReadOptions
from common.service.logs.reader import read_log
from common.service.own_cell import estimation
from common.service.own_cell.given import Given, as_log, as_logs, capacity_of
from common.service.own_cell.labelled import LabelOptions
from common.service.own_cell.training import Training, plan
from common.stream import Stream
from common.support.errors import (
    InputError,
    TrainingError,
    as_number,
    as_whole_number,
    unknown_name,
)
from common.support.status import Status
from reproductions.suite import registry
from reproductions.suite.registry import METHODS, load_model

if TYPE_CHECKING:
    from reproductions.suite.benchmark.output import Benchmark
    from reproductions.suite.benchmark.own_estimator import Given as Entrant

__all__ = [
    "METHODS",
    "Estimate",
    "Estimator",
    "InputError",
    "Log",
    "Measurements",
    "ReadOptions",
    "Run",
    "Status",
    "Stream",
    "Training",
    "TrainingError",
    "benchmark",
    "estimate",
    "export_model",
    "load_model",
    "new_estimator",
    "predictions",
    "read_log",
    "train",
]
GivenModel = Estimator[Any] | Training | str | PathLike[str]


def _listed(given: Any) -> list[Any]:
    """One thing, several, or None."""
    is_several = isinstance(given, Iterable) and not isinstance(given, str | pd.DataFrame)
    return list(given) if is_several else [given] * (given is not None)


def _numbers(**given: Any) -> dict[str, Any]:
    """Those that are not None, as plain numbers. Each log may have an `initial_soc` of its own."""

    def number(name: str, value: Any) -> Any:
        if name in ("series", "seeds", "jobs"):
            return as_whole_number(name, value, 1)
        if name == "initial_soc" and np.ndim(value):
            return [each if each is None else as_number(name, each) for each in value]
        return as_number(name, value)

    return {name: number(name, value) for name, value in given.items() if value is not None}


def _model(given: GivenModel) -> Estimator[Any]:
    given = given.model if isinstance(given, Training) else given
    return given if isinstance(given, Estimator) else load_model(given)


def new_estimator(
    method: str,
    *,
    budget: str = "standard",
    epochs: int | None = None,
    seed: int = 0,
    **settings: Any,
) -> Estimator[Any]:
    """An untrained estimator, to `fit` on runs that you have labelled yourself."""
    return registry.model_to_train(method, None, budget, epochs, seed, settings)


def train(
    logs: Given | Sequence[Given],
    *,
    method: str | None = None,
    capacity_ah: float | None = None,
    initial_soc: float | Sequence[float | None] | None = None,
    budget: str = "standard",
    epochs: int | None = None,
    seed: int = 0,
    max_gap_s: float | None = None,
    refit: bool = True,
    series: int | None = None,
    period_s: float | None = None,
    settings: Mapping[str, Any] | None = None,
    from_model: GivenModel | None = None,
) -> Training:
    """The `train` command. Of several logs the last is held out and scored.

    `initial_soc` is one value for all logs, or one for each. With `refit`, the model that comes
    back is then trained on all logs. `from_model` is fine-tuned, on a copy.
    """
    start = None if from_model is None else _model(from_model)
    first = registry.model_to_train(method, start, budget, epochs, seed, settings)
    given = _listed(logs)
    read = as_logs(given, **_numbers(period_s=period_s))
    capacity_ah = capacity_of(given, capacity_ah)
    if capacity_ah is None:
        raise InputError("Training needs capacity_ah, unless each log is a Run.")
    options = LabelOptions(
        **_numbers(
            capacity_ah=capacity_ah,
            initial_soc=initial_soc,
            max_gap_s=max_gap_s,
            series=series,
            period_s=period_s,
        )
    )
    planned = plan(read, first, options, refit)
    return planned.finish([job.train() for job in planned.jobs])


def estimate(
    log: Given,
    *,
    model: GivenModel,
    initial_soc: float | None = None,
    capacity_ah: float | None = None,
    max_gap_s: float | None = None,
    series: int | None = None,
    each_cell: bool = False,
    period_s: float | None = None,
) -> Estimate:
    """The `estimate` command. `model` is an estimator, a model folder or a paper's name."""
    options = _numbers(
        initial_soc=initial_soc,
        capacity_ah=capacity_of([log], capacity_ah),
        max_gap_s=max_gap_s,
        series=series,
    )
    read = as_log(log, **_numbers(period_s=period_s))
    return estimation.estimate(_model(model), read, **options, each_cell=each_cell)


def export_model(
    model: GivenModel, folder: str | PathLike[str], *, format: str = "litert", prefix: str = "soc"
) -> list[Path]:
    """The `export` command. Returns the paths that it wrote."""
    return formats.export_model(_model(model), folder, format=format, prefix=prefix)


def predictions(
    paper: str,
    table: str | int | None = None,
    *,
    model: str | None = None,
    train: str | None = None,
    test: str | None = None,
    temperature_c: float | None = None,
    data_dir: str | PathLike[str] | None = None,
) -> pd.DataFrame:
    """The estimates behind those numbers of a paper that have these names in its tables."""
    from common.experiment import estimates
    from common.experiment.options import Models, Options, prepare

    kind = registry.paper(paper)
    named = {"model": model, "train": train, "test": test, "temperature_c": temperature_c}
    rows = estimates.rows_named(kind, table=table, **named)
    options = Options(
        data="measured",
        data_dir=Path(data_dir) if data_dir else None,
        no_a123=not any(row.table in kind.a123_tables for row in rows),
    )
    experiment = prepare(kind, options)
    Models(experiment, options).provide(rows)
    return estimates.as_table(experiment.scores(rows))


def benchmark(
    estimator: "Entrant | Sequence[Entrant] | Mapping[str, Entrant] | None" = None,
    *,
    protocol: str = "standard",
    datasets: str | Sequence[str] | None = None,
    methods: str | Sequence[str] | None = None,
    logs: Sequence[Given] | None = None,
    train: Given | Sequence[Given] | None = None,
    test: Given | Sequence[Given] | None = None,
    capacity_ah: float | None = None,
    initial_soc: float | Sequence[float | None] | None = None,
    series: int | None = None,
    period_s: float | None = None,
    max_gap_s: float | None = None,
    budget: str | None = None,
    epochs: int | None = None,
    seeds: int | None = None,
    rescore: bool = False,
    data: str = "auto",
    data_dir: str | PathLike[str] | None = None,
    out: str | PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> "Benchmark":
    """The `benchmark` command. `estimator` is your class, a `functools.partial` of it, several of
    those, or a dict of them by name. `train` and `test` are your own split, instead of `logs`."""
    from common.experiment.options import Options
    from common.sweeps.worker import use_one_thread
    from reproductions.suite.benchmark import own_estimator, request, run

    if data not in (kinds := ("auto", "measured", "simulated")):
        raise unknown_name("kind of data", data, kinds)
    if (train is None) != (test is None) or (train is not None and logs is not None):
        raise InputError("Give either logs, or both train and test.")
    if test is not None and not _listed(test):
        raise InputError("test holds no log.")
    use_one_thread()
    own_logs = [*_listed(logs), *_listed(train), *_listed(test)]
    given: dict[str, Any] = {"budget": budget or request.default_budget(own_logs), "data": data}
    given |= {name: Path(path) for name, path in (("data_dir", data_dir), ("out", out)) if path}
    options = Options(**given, **_numbers(seeds=seeds, jobs=jobs), scheduler=scheduler)
    labelling: dict[str, Any] = {
        "capacity_ah": capacity_of(own_logs, capacity_ah),
        "initial_soc": initial_soc,
        "series": series,
    }
    labelling |= {"period_s": period_s, "max_gap_s": max_gap_s}
    labelling |= _numbers(**labelling)
    named = (each.name if isinstance(each, Log) else each for each in own_logs)
    paths = [Path(name) for name in named if isinstance(name, str | PathLike)]
    request.require_free(options.out, paths)
    entrants = estimator if isinstance(estimator, Mapping) else _listed(estimator)
    own = own_estimator.entrants(entrants, options.seeds)
    read = as_logs(own_logs, labelling["period_s"])
    arena = request.arena(
        options,
        read,
        labelling,
        _listed(datasets),
        _listed(methods),
        epochs,
        False,
        protocol,
        len(_listed(test)),
    )
    return run.run_benchmark(arena, options, own, rescore)
