"""Kollmeyer's Panasonic 18650PF (NCA, 2.9 Ah): drive cycles from full."""

import re

import numpy as np

from common.datasets import mcmaster
from common.datasets.folder import DataFolder
from common.datasets.registry import PANASONIC, DataFile, data_files
from common.measurements import Measurements, Run
from common.resampling import resample

CAPACITY_AH = 2.9
TEMPERATURES_C = (0, 10, 25)
TEST_PROFILES = ("Cycle_1", "Cycle_2")
RISING = "trise"
_PERIOD_S = 1.0


def all_runs(folder: DataFolder, as_logged: bool = False) -> list[Run]:
    """Every run, at 1 Hz or as logged at 10. Those with a rising ambient have no temperature."""
    return [_run(folder, entry, as_logged) for entry in data_files(PANASONIC)]


def split(runs: list[Run], tests: tuple[str, ...] = TEST_PROFILES) -> tuple[list[Run], list[Run]]:
    """(training, test): the profiles `tests` and the rising-ambient runs are held out."""
    held_out = [r for r in runs if r.profile in tests or r.profile.startswith(RISING)]
    return [run for run in runs if run not in held_out], held_out


def _run(folder: DataFolder, entry: DataFile, as_logged: bool) -> Run:
    ambient, profile = re.findall(r" (\d+)degC_(.+)_Pan", entry.file)[0]
    meas = mcmaster.columns(folder, entry)
    # Some files begin with hours of cooling at rest.
    rows = slice(int(np.argmax(meas["Current"] != 0)), None)
    logged = Measurements(*(meas[name][rows] for name in mcmaster.SIGNALS)).from_zero()
    measurements = logged if as_logged else resample(logged, _PERIOD_S)
    soc = 1 + np.interp(measurements.time_s, logged.time_s, meas["Ah"][rows]) / CAPACITY_AH
    rising = profile.startswith(RISING)
    return Run(
        measurements,
        soc,
        CAPACITY_AH,
        PANASONIC,
        profile,
        None if rising else int(ambient),
        name=f"{profile} {'from ' * rising}{ambient} °C",
        source=f"{entry.sha256} from-full {'as logged' if as_logged else '1 Hz'}",
    )
