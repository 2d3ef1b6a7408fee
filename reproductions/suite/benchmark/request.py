"""From what the command or the API was given, to the folds and the trainings that are to be run."""

from collections.abc import Mapping, Sequence, Sized
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from common.datasets.registry import A123, LG, POLISOC
from common.datasets.sources import Data, MeasuredData
from common.experiment.base import Budget
from common.experiment.destination import Destination, choose_destination, project_folder
from common.experiment.folders import results_in
from common.experiment.options import Options, load_or_simulate
from common.service.logs.log import Log
from common.service.own_cell import copies, fitness, training
from common.service.own_cell.labelled import Labelled, LabelOptions, label_logs
from common.support.console import say
from common.support.errors import InputError, MissingDataError, unknown_name
from common.sweeps.job import Job
from reproductions.suite import registry
from reproductions.suite.benchmark import output, outside, unseen
from reproductions.suite.benchmark.built_in import CORE_SECONDS, Entry, entries_for
from reproductions.suite.benchmark.fold import Fold
from reproductions.suite.benchmark.protocol import DATASETS, STANDARD, folder_name, folds, log_folds

_OWN_LOGS_FOLDER = "trials/benchmark-own-logs"
# The methods on a user's logs, unless others are named.
_QUICK_METHODS = ("coulomb", "ecm-ukf", "fusion", "nn-ukf", "fnn")


@dataclass(frozen=True, eq=False)
class Arena:
    # Those that a user's estimators go through.
    folds: list[Fold]
    # The trainings of the built-in methods.
    entries: list[Entry]
    destination: Destination
    # For `run.json`.
    record: dict[str, Any]


def require_free(out: Path | None, logs: Sequence[Path]) -> None:
    """Before a log is read or a file is downloaded."""
    if folder := out or (project_folder(_OWN_LOGS_FOLDER) if logs else None):
        results_in(folder).require_free(output.FILES, inputs=logs)


def default_budget(logs: Sized | None) -> Budget:
    return "quick" if logs else "standard"


def arena(
    options: Options,
    logs: Sequence[Log],
    labelling: Mapping[str, Any],
    datasets: Sequence[str],
    methods: Sequence[str],
    epochs: int | None,
    may_commit: bool,
    protocol: str = STANDARD,
    tests: int = 0,
) -> Arena:
    """`labelling` has the fields of `LabelOptions`, as None where they were not given. The last
    `tests` of the logs are for the test. With none, each log is left out in turn."""
    if protocol not in (protocols := (STANDARD, *unseen.PROTOCOLS)):
        raise unknown_name("protocol", protocol, protocols)
    if unknown := [name for name in methods if name not in registry.METHODS]:
        raise unknown_name("method", unknown[0], registry.METHODS)
    if not logs:
        for name, value in {**labelling, "epochs": epochs}.items():
            if value is not None:
                option = name.replace("_", "-")
                raise InputError(f"--{option} is for your own logs, and none is named.")
        return on_data_sets(options, datasets, methods, may_commit, protocol)
    if datasets or protocol != STANDARD:
        raise InputError(f"Give either your own logs or --{'dataset' if datasets else 'protocol'}.")
    if labelling["capacity_ah"] is None:
        raise InputError("Your own logs need --capacity-ah.")
    if tests == len(logs):
        raise InputError("Name the logs to train on too. In the command, they come before --test.")
    if len(logs) < 2:
        raise InputError("The benchmark leaves out each log in turn, so it needs two or more.")
    labelled = label_logs(logs, LabelOptions(**labelling), needs_cell_voltage=True)
    for index, log in enumerate(logs):
        if original := copies.original_of(log, [*logs[:index], *logs[index + 1 :]]):
            raise InputError(
                f"{log.name} and {original.name} hold the same samples, so a test would be "
                "trained on."
            )
    return _on_own_logs(options, labelled, methods or _QUICK_METHODS, epochs, tests)


def _standard_folds(data: Data, datasets: Sequence[str]) -> list[Fold]:
    """Those of these data sets, and then those of other people's protocols on them."""
    found: list[Fold] = []
    for dataset in datasets:
        try:
            found += folds(data, dataset)
        except MissingDataError as error:
            # A data folder may well be without these two cells, or their download may fail.
            if dataset not in (A123, LG) or len(datasets) == 1:
                raise
            say(f"Going on without {dataset}: {error}")
    if not found:
        raise MissingDataError("None of these data sets is present.")
    # Other people's figures say nothing about the simulated cell.
    if isinstance(data, MeasuredData):
        present = {fold.dataset for fold in found}
        protocols = [name for name, p in outside.PROTOCOLS.items() if p.dataset in present]
        found += [fold for name in protocols for fold in outside.folds(data, name)]
    return found


def on_data_sets(
    options: Options,
    datasets: Sequence[str],
    methods: Sequence[str],
    may_commit: bool,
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

    def load(data: Data) -> list[Fold]:
        if protocol != STANDARD:
            return unseen.PROTOCOLS[protocol].folds(data)
        return _standard_folds(data, [name for name in DATASETS if name in (datasets or DATASETS)])

    say("Reading the data.")
    data, budget, found = load_or_simulate(options, lambda d, b: (d, b, load(d)))
    entries = [
        entry
        for fold in found
        for name in dict.fromkeys(methods or registry.METHODS)
        for entry in entries_for(name, fold, budget)
    ]
    unusual = "has other methods or data sets" if datasets or methods or not may_commit else ""
    record = {"data": data.kind, "budget": budget, "core_seconds_per_model": CORE_SECONDS[budget]}
    return Arena(
        [fold for fold in found if fold.dataset not in outside.PROTOCOLS],
        entries,
        choose_destination(folder_name(protocol), data, budget, options.out, unusual),
        record | {"data_checksums": data.checksums(), "protocol": protocol},
    )


def _on_own_logs(
    options: Options, labelled: Labelled, methods: Sequence[str], epochs: int | None, tests: int
) -> Arena:
    for remark in labelled.notes:
        say(f"Note: {remark}.")
    for warning in (warnings := list(fitness.warnings_on_all(labelled))):
        say(f"Warning: {warning}.")
    found, entries = log_folds(labelled.logs, tests), []
    for name in dict.fromkeys(methods):
        method = registry.method(name)
        settings = training.settings_for(method, options.budget, epochs)
        seeds = range(options.seeds if options.seeds and method.update_cost_s else 1)
        for number, fold in enumerate(found, start=1):
            label = name if tests else f"{name}-without-log-{number}"
            entries += [
                Entry(name, fold, Job(label, method, settings, s, fold.train)) for s in seeds
            ]
    is_simulated = any(each.log.data == "simulated" for each in labelled.logs)
    record = {
        "data": "simulated" if is_simulated else "measured",
        "budget": options.budget,
        "core_seconds_per_model": training.CORE_SECONDS.get(options.budget, 0),
        "logs": [log.runs[0].name for log in labelled.logs],
        "test_logs": tests,
        "epochs": epochs,
        "warnings": warnings,
    }
    out = options.out or project_folder(_OWN_LOGS_FOLDER)
    return Arena(found, entries, Destination(out, committed=False), record)
