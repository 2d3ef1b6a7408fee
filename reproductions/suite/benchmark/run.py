"""The `benchmark` command."""

import copy
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pandas as pd

from common.console import duration, say
from common.datasets.registry import A123, DATASETS
from common.datasets.sources import Data
from common.errors import MissingDataError, unknown_name
from common.experiment.destination import choose_destination
from common.experiment.record import environment, models_record
from common.experiment.results import stamp_of, write_csv
from common.experiment.runner import Options, load_or_simulate, shortcut_for
from common.experiment.style import Gallery
from common.files import write_json, write_text
from common.sweeps.jobs import obtain_models
from common.sweeps.pools import core_count
from common.sweeps.store import ModelStore
from common.sweeps.worker import use_one_thread
from reproductions.suite import registry
from reproductions.suite.benchmark import scoring, summary
from reproductions.suite.benchmark.entrants import CORE_SECONDS, import_estimator, job_for
from reproductions.suite.benchmark.protocol import Fold, folds


def _load(data: Data, datasets: Sequence[str]) -> list[Fold]:
    found = [fold for dataset in datasets for fold in folds(data, dataset)]
    if not found:
        raise MissingDataError(f"The {A123} files are absent: see `python -m reproductions data`.")
    if A123 in datasets and all(fold.dataset != A123 for fold in found):
        say(f"The {A123} files are absent, so that data set is left out.")
    return found


def run_benchmark(
    options: Options, datasets: Sequence[str], methods: Sequence[str], own: Sequence[str]
) -> Path:
    started = time.monotonic()
    for kind, names, known in (
        ("data set", datasets, DATASETS),
        ("method", methods, registry.METHODS),
    ):
        if unknown := [name for name in names if name not in known]:
            raise unknown_name(kind, unknown[0], known)
    use_one_thread()
    classes = {reference: import_estimator(reference) for reference in own}
    chosen = [dataset for dataset in DATASETS if dataset in datasets or not datasets]
    data, budget, all_folds = load_or_simulate(options, lambda d, b: (d, b, _load(d, chosen)))
    unusual = "has other entrants or data sets" * bool(datasets or methods or own)
    destination = choose_destination("benchmark", data, budget, options.out, unusual)
    out = destination.folder

    # The user's estimator goes first, so that a fault in it shows before any long wait.
    models: dict[tuple[str, int], Any] = {}
    scores = []
    for name, kind_of_model in classes.items():
        for index, fold in enumerate(all_folds):
            say(f"Fitting {name} on {fold.dataset}, holding out {fold.name}.")
            models[name, index] = model = kind_of_model()
            model.fit(copy.deepcopy(fold.train))
            scores.append(scoring.score_fold(name, model, fold))

    jobs = {
        (name, index): job_for(name, fold, budget)
        for index, fold in enumerate(all_folds)
        for name in methods or registry.METHODS
    }
    trained = obtain_models(
        list(jobs.values()),
        ModelStore(Path(__file__).with_name("models"), publish=destination.committed),
        retrain=options.retrain,
        workers=options.jobs,
        scheduler=options.scheduler,
        shortcut=shortcut_for(jobs.values(), options),
    )
    models |= zip(jobs, trained, strict=True)
    say(f"Scoring {len(jobs)} models in five scenarios.")
    with ThreadPoolExecutor(options.jobs or core_count()) as threads:
        scores[:0] = threads.map(
            lambda k: scoring.score_fold(k[0], models[k], all_folds[k[1]]), jobs
        )

    runs, stamp = pd.concat(scores, ignore_index=True), stamp_of(data.kind, budget)
    board = scoring.leaderboard(runs, _costs(models, all_folds))
    write_csv(out / "runs.csv", runs.assign(conditions=stamp))
    write_csv(out / "leaderboard.csv", board.assign(conditions=stamp) if stamp else board)
    gallery = Gallery(out, stamp)
    summary.draw(board, CORE_SECONDS[budget], gallery)
    grids = summary.grids(runs, CORE_SECONDS[budget], stamp, out)
    write_text(out / "README.md", summary.as_markdown(grids))
    record = {
        "data": data.kind,
        "budget": budget,
        "core_seconds_per_model": CORE_SECONDS[budget],
        "elapsed_s": round(time.monotonic() - started, 1),
        "data_checksums": data.checksums(),
        "figures": gallery.captions,
        "models": models_record(jobs.values(), trained),
    }
    write_json(out / "run.json", environment() | record)
    table = board.pivot_table("rmse", ["dataset", "estimator"], "scenario", sort=False)
    print(f"RMSE in points of SOC{f' ({stamp})' * bool(stamp)}:\n{table.round(2).to_string()}")
    print(f"Wrote {out} in {duration(time.monotonic() - started)}.")
    return out


def _costs(models: dict[tuple[str, int], Any], all_folds: list[Fold]) -> pd.DataFrame:
    """From each data set's first fold, timed one after another."""
    rows = {}
    for (name, index), model in models.items():
        fold = all_folds[index]
        if (fold.dataset, name) not in rows:
            step_us = scoring.step_time_us(model, fold.test[0].measurements)
            rows[fold.dataset, name] = (getattr(model, "parameters", None), round(step_us, 2))
    table = pd.DataFrame(
        [(*key, *values) for key, values in rows.items()],
        columns=["dataset", "estimator", "parameters", "step_us"],
    )
    return table.astype({"parameters": "Int64"})
