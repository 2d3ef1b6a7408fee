"""CALCE's A123 cell A1-007 (LiFePO4, 1.1 Ah): the official workbooks, else extracts of them."""

import numpy as np
import pandas as pd
from python_calamine import CalamineError

from common.datasets.folder import DataFolder
from common.datasets.labels import Label, labelled_run
from common.datasets.registry import A123, DataFile, data_files, named
from common.datasets.workbook import read_sheets
from common.measurements import Array, Measurements, Run
from common.support.errors import InputError, MissingDataError, UnreadableDataError

CAPACITY_AH = 1.1
TEMPERATURES_C = (-10, 0, 10, 20, 25, 30, 40, 50)
_STEPS = {
    "DST": (8, 9),
    "US06": (16, 17),
    "FUDS": (24, 25),
    "OCV-discharge": (5,),
    "OCV-charge": (7,),
}
# CALCE writes -10 °C as "N10" in one test and as "-10" in the other, where "-25" is +25 °C.
_OCV_NAMES = {-10: "OCV-10-", 25: "OCV-25-"}


def workbook_entry(profile: str, temperature_c: int) -> DataFile:
    if profile.startswith("OCV"):
        fragment = _OCV_NAMES.get(temperature_c, f"OCV{temperature_c}-")
    else:
        fragment = f"FUDS-{str(temperature_c).replace('-', 'N')}-"
    entry = named(A123, fragment)
    if entry is None or profile not in _STEPS:
        raise InputError(f"{A123} has no {profile} run at {temperature_c} °C.")
    return entry


def has_extracts(folder: DataFolder) -> bool:
    return any(folder.locate(entry) for entry in data_files(A123) if not entry.archive_url)


def run(
    folder: DataFolder,
    profile: str,
    temperature_c: int,
    label: Label = "from-full",
    period_s: float | None = None,
    extracts_only: bool = False,
) -> Run:
    """One discharge from full, or the slow charge back to full.

    A folder that holds extracts is used as it is, with no downloads: they are what the stored
    models were trained on.
    """
    entry = workbook_entry(profile, temperature_c)
    if profile == "OCV-charge" and label != "from-full":
        raise InputError(f"OCV-charge is no discharge, so its label is from-full, not {label}.")
    if not extracts_only and (folder.locate(entry) or not has_extracts(folder)):
        path = folder.verified(entry)
        try:
            table = read_sheets(path, "Test_Time(s)")
            measurements, charge_ah = cut_from_workbook(table, profile, temperature_c, entry.file)
            if not np.isfinite(charge_ah).all():
                raise InputError("its counters have gaps")
        except (CalamineError, LookupError, TypeError, ValueError) as error:
            cause = f"it has no column {error}" if isinstance(error, KeyError) else error
            raise UnreadableDataError(f"{path} cannot be read ({cause}).") from error
    else:
        extract = named(A123, f"_{profile}_{temperature_c}C")
        if extract is None or not folder.locate(extract):
            raise MissingDataError(f"{entry.file} is absent")
        entry = extract
        table = pd.read_csv(folder.verified(entry))
        columns = ("Test Time / s", "Voltage / V", "Current / A", "Surface Temperature / degC")
        measurements = _measurements(table, columns, temperature_c)
        charge_ah = measurements.charge_ah()
    full_ah = charge_ah[-1] if profile == "OCV-charge" else charge_ah[0]
    return labelled_run(
        measurements,
        charge_ah - full_ah,
        CAPACITY_AH,
        label,
        period_s,
        cell=A123,
        profile=profile,
        temperature_c=temperature_c,
        name=f"A123 {profile} {temperature_c} °C",
        source=f"{entry.sha256} {profile}",
    )


def cut_from_workbook(
    table: pd.DataFrame, profile: str, temperature_c: int, file: str
) -> tuple[Measurements, Array]:
    """One profile's samples, and the net Ah that has gone in at each."""
    table = table[table["Step_Index"].isin(_STEPS[profile])]
    if table.empty or (table["Current(A)"].mean() > 0) != (profile == "OCV-charge"):
        raise InputError(f"{file}: steps {_STEPS[profile]} do not hold the {profile} run.")
    columns = ("Test_Time(s)", "Voltage(V)", "Current(A)", "Temperature (C)_1")
    measurements = _measurements(table, columns, temperature_c)
    if "Charge_Capacity(Ah)" not in table:
        return measurements, measurements.charge_ah()
    net_ah = table["Charge_Capacity(Ah)"] - table["Discharge_Capacity(Ah)"]
    return measurements, net_ah.to_numpy(float)


def _measurements(table: pd.DataFrame, columns: tuple[str, ...], setting_c: int) -> Measurements:
    time, voltage, current, temperature = columns
    return Measurements(
        # The clock of the 25 °C OCV test is once set back by 22 s.
        np.maximum.accumulate(table[time].to_numpy(float)),
        table[voltage].to_numpy(float),
        table[current].to_numpy(float),
        table[temperature].to_numpy(float)
        if temperature in table
        else np.full(len(table), setting_c),
    ).from_zero()
