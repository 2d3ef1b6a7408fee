"""The LG 18650HG2 (NMC, 3.0 Ah): drive cycles from full and the charges after them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from common.datasets import mcmaster
from common.datasets.folder import DataFolder
from common.datasets.labels import Label, labelled_run
from common.datasets.registry import LG, DataFile, data_files, named
from common.measurements import SECONDS_PER_HOUR, Measurements, Run

CAPACITY_AH = 3.0
TEMPERATURES_C = (-20, -10, 0, 10, 25, 40)
TEST_PROFILES = ("UDDS", "LA92", "US06")
_CHARGE_LOGGED_EACH_S = 60.0
# A charge's file is named by its test and its number there, and by no temperature.
_CHARGE_AFTER = {"UDDS": 3, "HWFET": 4, "LA92": 5, "US06": 6, "Mixed1": 7, "Mixed2": 8}
_CHARGE_AFTER |= {f"Mixed{number}": number + 7 for number in range(3, 9)}
_DRIVE = re.compile(r" (\d+)_(\w+?)_(n?\d+)degC")


@dataclass(frozen=True)
class Cycle:
    drive: Run
    # With the rests before and after it. One drive has none.
    charge: Run | None

    @property
    def parts(self) -> list[Run]:
        return [self.drive, self.charge] if self.charge else [self.drive]

    def whole(self) -> Run:
        return joined(self.parts, self.drive.name)


def joined(runs: Sequence[Run], name: str) -> Run:
    """Runs as one log, each a period after the one before."""
    logs = [run.measurements for run in runs]
    starts_s = np.cumsum([0, *(log.time_s[-1] + log.period_s() for log in logs[:-1])])
    time_s = np.concatenate([log.time_s + s for log, s in zip(logs, starts_s, strict=True)])
    signals = (
        np.concatenate([getattr(log, signal) for log in logs])
        for signal in ("voltage_v", "current_a", "temperature_c")
    )
    measurements, soc = Measurements(time_s, *signals), np.concatenate([run.soc for run in runs])
    source = " + ".join(run.source for run in runs)
    return replace(runs[0], measurements=measurements, soc=soc, name=name, source=source)


def all_cycles(folder: DataFolder, label: Label, period_s: float | None) -> list[Cycle]:
    """The 62 sound drive cycles, in the order measured."""
    cycles = []
    for entry in data_files(LG):
        if found := _DRIVE.search(entry.file):
            test, profile, ambient = found.groups()
            drive = _drive(folder, entry, profile, int(ambient.replace("n", "-")), label, period_s)
            after = named(LG, f" {test}_Charge{_CHARGE_AFTER[profile]}.mat")
            cycles.append(Cycle(drive, _charge(folder, after, drive, period_s) if after else None))
    return cycles


def split(cycles: Sequence[Cycle]) -> tuple[list[Cycle], list[Cycle]]:
    """(training, test)."""
    held_out = [cycle for cycle in cycles if cycle.drive.profile in TEST_PROFILES]
    return [cycle for cycle in cycles if cycle not in held_out], held_out


def _drive(
    folder: DataFolder,
    entry: DataFile,
    profile: str,
    ambient_c: int,
    label: Label,
    period_s: float | None,
) -> Run:
    meas = mcmaster.columns(folder, entry)
    return labelled_run(
        Measurements(*(meas[name] for name in mcmaster.SIGNALS)).from_zero(),
        meas["Ah"],
        CAPACITY_AH,
        label,
        period_s,
        cell=LG,
        profile=profile,
        temperature_c=ambient_c,
        name=f"LG {profile} {ambient_c} °C",
        source=entry.sha256,
    )


def _charge(folder: DataFolder, entry: DataFile, drive: Run, period_s: float | None) -> Run:
    """A charge is logged each 60 s, so its current comes from the Ah counter. That ends up to 1.5
    points above what the drive took out, and the label is scaled to end at 1."""
    meas, period_s = mcmaster.columns(folder, entry), period_s or _CHARGE_LOGGED_EACH_S
    rows = meas["Voltage"] > 0  # Some files end on a row of 0 V.
    logged_s = meas["Time"][rows] - meas["Time"][0]
    time_s = np.arange(0, logged_s[-1], period_s)
    # In some files the counter drops to 0 in the closing rest.
    logged = meas["Voltage"], np.maximum.accumulate(meas["Ah"]), meas["Battery_Temp_degC"]
    voltage_v, charge_ah, temperature_c = (np.interp(time_s, logged_s, x[rows]) for x in logged)
    current_a = np.diff(charge_ah, prepend=charge_ah[0]) * SECONDS_PER_HOUR / period_s
    return replace(
        drive,
        measurements=Measurements(time_s, voltage_v, current_a, temperature_c),
        soc=np.interp(charge_ah, charge_ah[[0, -1]], (drive.soc[-1], 1)),
        name=f"the charge after {drive.name}",
        source=f"{entry.sha256} scaled to full",
    )
