"""Kollmeyer's Panasonic 18650PF (NCA, 2.9 Ah): drive cycles from full."""

import re
from dataclasses import replace

import numpy as np

from common.datasets import mcmaster
from common.datasets.folder import DataFolder
from common.datasets.labels import Label, labelled_run
from common.datasets.registry import PANASONIC, DataFile, data_files
from common.measurements import Measurements, Run

CAPACITY_AH = 2.9
TEMPERATURES_C = (0, 10, 25)
TEST_PROFILES = ("Cycle_1", "Cycle_2")
RISING = "trise"


def all_runs(folder: DataFolder, label: Label, period_s: float | None) -> list[Run]:
    """Those with a rising ambient have no temperature."""
    return [_run(folder, entry, label, period_s) for entry in data_files(PANASONIC)]


def split(runs: list[Run], tests: tuple[str, ...] = TEST_PROFILES) -> tuple[list[Run], list[Run]]:
    """(training, test): the profiles `tests` and the rising-ambient runs are held out."""
    held_out = [r for r in runs if r.profile in tests or r.profile.startswith(RISING)]
    return [run for run in runs if run not in held_out], held_out


def _run(folder: DataFolder, entry: DataFile, label: Label, period_s: float | None) -> Run:
    ambient, profile = re.findall(r" (\d+)degC_(.+)_Pan", entry.file)[0]
    meas = mcmaster.columns(folder, entry)
    # Some files begin with hours of cooling at rest.
    rows = slice(int(np.argmax(meas["Current"] != 0)), None)
    logged = Measurements(*(meas[name][rows] for name in mcmaster.SIGNALS)).from_zero()
    rising = profile.startswith(RISING)
    run = labelled_run(
        logged,
        meas["Ah"][rows],
        CAPACITY_AH,
        label,
        period_s,
        cell=PANASONIC,
        profile=profile,
        temperature_c=None if rising else int(ambient),
        name=f"{profile} {'from ' * rising}{ambient} °C",
        source=entry.sha256,
    )
    # The source is in the keys of the stored models.
    return run if period_s else replace(run, source=f"{run.source} as logged")
