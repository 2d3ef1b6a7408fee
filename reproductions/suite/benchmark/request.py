"""From what the command or the API was given, to what is to be run."""

from collections.abc import Mapping, Sequence, Sized
from pathlib import Path
from typing import Any

from common.experiment.base import Budget
from common.experiment.destination import project_folder
from common.experiment.folders import results_in
from common.experiment.runner import Options
from common.service.logs.log import Log
from common.service.own_cell.labelled import LabelOptions
from common.support.errors import InputError, unknown_name
from reproductions.suite import registry
from reproductions.suite.benchmark import arenas, output, unseen
from reproductions.suite.benchmark.protocol import STANDARD


def require_free(out: Path | None, logs: Sequence[Path]) -> None:
    """Before a log is read or a file is downloaded."""
    if folder := out or (project_folder(arenas.OWN_LOGS_FOLDER) if logs else None):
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
) -> arenas.Arena:
    """`labelling` has the fields of `LabelOptions`, as None where they were not given. The last
    `tests` of the logs are for the test."""
    if protocol not in (protocols := (STANDARD, *unseen.PROTOCOLS)):
        raise unknown_name("protocol", protocol, protocols)
    if unknown := [name for name in methods if name not in registry.METHODS]:
        raise unknown_name("method", unknown[0], registry.METHODS)
    if options.seeds is not None and options.seeds < 1:
        raise InputError(f"--seeds must be at least 1, not {options.seeds}.")
    if not logs:
        given = [
            name for name, value in {**labelling, "epochs": epochs}.items() if value is not None
        ]
        if given:
            raise InputError(
                f"--{given[0].replace('_', '-')} is for your own logs, and none is named."
            )
        return arenas.on_data_sets(options, datasets, methods, may_commit, protocol)
    if datasets or protocol != STANDARD:
        raise InputError(f"Give either your own logs or --{'dataset' if datasets else 'protocol'}.")
    if labelling["capacity_ah"] is None:
        raise InputError("Your own logs need --capacity-ah.")
    return arenas.on_own_logs(options, logs, LabelOptions(**labelling), methods, epochs, tests)
