"""What a benchmark runs on: the public data sets, or a user's logs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from common.datasets.registry import A123, LG, POLISOC
from common.datasets.sources import Data, MeasuredData
from common.experiment.destination import Destination, choose_destination, project_folder
from common.experiment.runner import Options, load_or_simulate
from common.service.logs.log import Log
from common.service.own_cell import copies, fitness
from common.service.own_cell.labelled import LabelOptions, label_logs
from common.service.own_cell.training import CORE_SECONDS as OWN_CORE_SECONDS
from common.service.own_cell.training import settings_for
from common.support.console import say
from common.support.errors import InputError, MissingDataError, unknown_name
from common.sweeps.job import Job
from reproductions.suite import registry
from reproductions.suite.benchmark import outside, unseen
from reproductions.suite.benchmark.entrants import CORE_SECONDS, QUICK_METHODS, Entry, entries_for
from reproductions.suite.benchmark.fold import Fold
from reproductions.suite.benchmark.protocol import (
    DATASETS,
    STANDARD,
    folder_name,
    folds,
    leaving_each_out,
    testing_on_the_last,
)

OWN_LOGS_FOLDER = "trials/benchmark-own-logs"


@dataclass(frozen=True, eq=False)
class Arena:
    folds: list[Fold]
    # Those of the built-in entrants.
    entries: list[Entry]
    destination: Destination
    # For `run.json`.
    record: dict[str, Any]


def _load(data: Data, datasets: Sequence[str]) -> list[Fold]:
    """The folds of these data sets, and then those of other people's protocols on them."""
    found: list[Fold] = []
    for dataset in datasets:
        try:
            found += folds(data, dataset)
        except MissingDataError as error:
            # The papers do not need this cell, so a data folder may well be without it.
            if dataset != LG or not found:
                raise
            say(f"Going on without {LG}: {error}")
    if not found:
        raise MissingDataError(f"The {A123} files are absent: see `python -m reproductions data`.")
    present = {fold.dataset for fold in found}
    if A123 in datasets and A123 not in present:
        say(f"The {A123} files are absent, so that data set is left out.")
    # Other people's figures say nothing about the simulated cell.
    if isinstance(data, MeasuredData):
        protocols = [name for name, p in outside.PROTOCOLS.items() if p.dataset in present]
        found += [fold for name in protocols for fold in outside.folds(data, name)]
    return found


def on_data_sets(
    options: Options,
    datasets: Sequence[str],
    methods: Sequence[str],
    is_usual: bool,
    protocol: str = STANDARD,
) -> Arena:
    if protocol != STANDARD and datasets:
        raise InputError(f"The protocol {protocol} has its own data, so it takes no --dataset.")
    if POLISOC in datasets:
        raise InputError(f"{POLISOC} is the data of --protocol second-cell. Pass that instead.")
    if unknown := [name for name in datasets if name not in DATASETS]:
        raise unknown_name("data set", unknown[0], DATASETS)
    if options.budget not in CORE_SECONDS:
        raise InputError(f"On the data sets the budget is quick or standard, not {options.budget}.")
    chosen = [dataset for dataset in DATASETS if dataset in datasets or not datasets]
    load = (
        partial(_load, datasets=chosen)
        if protocol == STANDARD
        else unseen.PROTOCOLS[protocol].folds
    )
    say("Reading the data.")
    data, budget, found = load_or_simulate(options, lambda d, b: (d, b, load(d)))
    unusual = "has other entrants or data sets" * bool(datasets or methods or not is_usual)
    names = dict.fromkeys(methods or registry.METHODS)
    entries = [
        entry
        for fold in found
        for name in names
        if fold.dataset not in outside.PROTOCOLS or name in outside.PROTOCOLS[fold.dataset].entrants
        for entry in entries_for(name, fold, budget)
    ]
    fixed = {
        n: f"{n} has no network to fine-tune."
        for n in names
        if not registry.method(n).is_fine_tunable
    }
    remarks = {fold.dataset: dict(fixed) for fold in found if fold.fine_tunes}
    record = {"data": data.kind, "budget": budget, "core_seconds_per_model": CORE_SECONDS[budget]}
    return Arena(
        [fold for fold in found if fold.dataset not in outside.PROTOCOLS],
        entries,
        choose_destination(folder_name(protocol), data, budget, options.out, unusual),
        record | {"data_checksums": data.checksums(), "protocol": protocol, "remarks": remarks},
    )


def on_own_logs(
    options: Options,
    logs: Sequence[Log],
    labelling: LabelOptions,
    methods: Sequence[str],
    epochs: int | None,
    tests: int,
) -> Arena:
    """The last `tests` logs are the test. With none, each log is left out in turn."""
    if tests == len(logs):
        raise InputError(
            "Name the logs to train on too. On the command line they come before --test."
        )
    if len(logs) < 2:
        raise InputError("The benchmark leaves out each log in turn, so it needs two or more.")
    out = options.out or project_folder(OWN_LOGS_FOLDER)
    labelled = label_logs(logs, labelling, needs_cell_voltage=True)
    for index, log in enumerate(logs):
        if original := copies.original_of(log, [*logs[:index], *logs[index + 1 :]]):
            raise InputError(
                f"{log.name} and {original.name} hold the same samples, so a test would be "
                "trained on."
            )
    for remark in labelled.notes:
        say(f"Note: {remark}.")
    warnings = list(fitness.warnings_on_all(labelled))
    for warning in warnings:
        say(f"Warning: {warning}.")
    found = [testing_on_the_last(labelled, tests)] if tests else leaving_each_out(labelled)
    entries = []
    for name in dict.fromkeys(methods or QUICK_METHODS):
        method = registry.method(name)
        settings = settings_for(method, options.budget, epochs)
        seeds = range(options.seeds if options.seeds and method.update_cost_s else 1)
        entries += [
            Entry(
                name,
                fold,
                Job(
                    name if tests else f"{name}-without-log-{number}",
                    method,
                    settings,
                    seed,
                    fold.train,
                ),
            )
            for number, fold in enumerate(found, start=1)
            for seed in seeds
        ]
    core_s = OWN_CORE_SECONDS.get(options.budget, 0)
    record: dict[str, Any] = {
        "data": "simulated" if any(log.data == "simulated" for log in logs) else "measured",
        "budget": options.budget,
        "core_seconds_per_model": core_s,
    }
    record |= {
        "logs": [log.runs[0].name for log in labelled.logs],
        "test_logs": tests,
        "epochs": epochs,
        "warnings": warnings,
    }
    return Arena(found, entries, Destination(out, committed=False), record)
