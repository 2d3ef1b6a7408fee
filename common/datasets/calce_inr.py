"""CALCE's Samsung INR 18650-20R (NMC, 2.0 Ah): drive cycles and the low-current OCV test."""

import numpy as np
import pandas as pd

from common.datasets.folder import DataFolder
from common.datasets.labels import Label, labelled_run
from common.datasets.registry import INR, DataFile, data_files, named
from common.datasets.workbook import read_sheets
from common.measurements import Array, Measurements, Run
from common.support.errors import InputError

CAPACITY_AH = 2.0
PROFILES = ("DST", "FUDS", "US06", "BJDST")
TEMPERATURES_C = (0, 25, 45)
STARTS_PERCENT = (80, 50)

_LAST_CHARGING_STEP = 4
_PROFILE_STEPS = (7, 8)
_OCV_CHARGE_STEP = 5


def _entry(profile: str, temperature_c: int, start_percent: int) -> DataFile:
    chamber = "" if temperature_c == 25 else f"{temperature_c}C_"
    entry = named(INR, f"SP20-2_{chamber}{profile}_{start_percent}SOC")
    if entry is None:
        raise InputError(
            f"{INR} has no {profile} run at {temperature_c} °C from {start_percent} %."
        )
    return entry


def _arbin_measurements(table: pd.DataFrame, temperature_c: float) -> Measurements:
    time_s = table["Test_Time(s)"].to_numpy(float)
    return Measurements(
        time_s - time_s[0],
        table["Voltage(V)"].to_numpy(float),
        table["Current(A)"].to_numpy(float),
        np.full(len(table), temperature_c),  # The chamber's setting: none was logged.
        table["dV/dt(V/s)"].to_numpy(float),
    )


def whole_test(folder: DataFolder, profile: str, start_percent: int) -> tuple[Measurements, Array]:
    """A 25 °C workbook from its charge on, and the net Ah since the cell was full."""
    return _whole(folder, _entry(profile, 25, start_percent), 25)[:2]


def _whole(
    folder: DataFolder, entry: DataFile, temperature_c: int
) -> tuple[Measurements, Array, Array]:
    table = read_sheets(folder.verified(entry), "Test_Time(s)")
    step = table["Step_Index"].to_numpy(int)
    # The cycler integrates faster than it logs, so its counters beat our own sum.
    net_ah = (table["Charge_Capacity(Ah)"] - table["Discharge_Capacity(Ah)"]).to_numpy(float)
    since_full_ah = net_ah - net_ah[step <= _LAST_CHARGING_STEP][-1]
    return _arbin_measurements(table, temperature_c), since_full_ah, step


def drive_cycle(
    folder: DataFolder,
    profile: str,
    temperature_c: int,
    start_percent: int,
    label: Label,
    period_s: float | None,
) -> Run:
    entry = _entry(profile, temperature_c, start_percent)
    whole, since_full_ah, step = _whole(folder, entry, temperature_c)
    rows = np.isin(step, _PROFILE_STEPS)
    return labelled_run(
        whole[rows].from_zero(),
        since_full_ah[rows],
        CAPACITY_AH,
        label,
        period_s,
        start=start_percent / 100,
        cell=INR,
        profile=profile,
        temperature_c=temperature_c,
        name=f"{profile} {temperature_c} °C from {start_percent} %",
        source=entry.sha256,
    )


def under_load(folder: DataFolder, profile: str, temperature_c: int) -> tuple[Run, Array]:
    """A run from 80 % without the rows that close each pass of its profile, and its net Ah."""
    entry = _entry(profile, temperature_c, 80)
    whole, since_full_ah, step = _whole(folder, entry, temperature_c)
    rows = step == _PROFILE_STEPS[0]
    soc, name = 1 + since_full_ah[rows] / CAPACITY_AH, f"{profile} {temperature_c} °C"
    log, source = whole[rows].from_zero(), f"{entry.sha256} step {_PROFILE_STEPS[0]}"
    run = Run(log, soc, CAPACITY_AH, INR, profile, temperature_c, name, source)
    return run, since_full_ah[rows] - since_full_ah[rows][0]


def _only(fragment: str) -> DataFile:
    return next(entry for entry in data_files(INR) if fragment in entry.file)


def capacity_test(folder: DataFolder) -> Measurements:
    """The initial capacity test of cell SP20-1."""
    table = read_sheets(folder.verified(_only("Initial capacity")), "Test_Time(s)")
    return _arbin_measurements(table, 25)


def slow_charge(folder: DataFolder) -> Run:
    """The 0.1 A charge of cell SP20-1 from its cut-off, which is taken as SOC 0."""
    entry = _only("low current OCV")
    table = read_sheets(folder.verified(entry), "Pgm step")
    table = table[table["Pgm step"] == _OCV_CHARGE_STEP]
    measurements = Measurements(
        table["Duration (sec)"].to_numpy(float),
        table["mV"].to_numpy(float) / 1000,
        table["mA"].to_numpy(float) / 1000,
        np.full(len(table), 25),
    ).from_zero()
    soc = measurements.charge_ah() / CAPACITY_AH
    name = "low-current charge 25 °C"
    return Run(measurements, soc, CAPACITY_AH, INR, "OCV-charge", 25, name, entry.sha256)
