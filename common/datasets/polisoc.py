"""POLISOC's two LiFePO4 cells of one type (25 Ah): DST and a drive cycle from full."""

import re

import scipy.io

from common.datasets.folder import DataFolder
from common.datasets.labels import Label, labelled_run
from common.datasets.registry import POLISOC, DataFile, data_files
from common.measurements import Measurements, Run
from common.support.errors import unknown_name

CAPACITY_AH = 25.0
CELLS = ("LFP10", "LFP11")
_ROOM_C = 20
_NAME = re.compile(r"_(DST|DriveCycle)(?:_(\d+)G)?_?(\d*)\.mat")


def runs(folder: DataFolder, cell: str, label: Label, period_s: float | None) -> list[Run]:
    if cell not in CELLS:
        raise unknown_name("POLISOC cell", cell, CELLS)
    entries = [entry for entry in data_files(POLISOC) if cell in entry.file]
    return [_run(folder, entry, cell, label, period_s) for entry in entries]


def _run(
    folder: DataFolder, entry: DataFile, cell: str, label: Label, period_s: float | None
) -> Run:
    profile, ambient, number = _NAME.findall(entry.file)[0]
    meas = scipy.io.loadmat(folder.verified(entry), simplify_cells=True)["Meas"]
    # The column `Current` drops to 0 in single samples.
    logged = Measurements(meas["Time"], meas["Voltage"], -meas["TrueCurrent"], meas["Temperature"])
    ambient_c = int(ambient or _ROOM_C)
    return labelled_run(
        logged.from_zero(),
        logged.charge_ah(),
        CAPACITY_AH,
        label,
        period_s,
        cell=POLISOC,
        profile=profile,
        temperature_c=ambient_c,
        name=f"{cell} {profile} {ambient_c} °C" + (f", run {number}" if number else ""),
        source=entry.sha256,
    )
