"""POLISOC's two LiFePO4 cells of one type (25 Ah): DST and a drive cycle from full, at 1 Hz."""

import re

import scipy.io

from common.datasets.folder import DataFolder
from common.datasets.registry import POLISOC, DataFile, data_files
from common.measurements import Measurements, Run
from common.resampling import resample
from common.support.errors import unknown_name

CAPACITY_AH = 25.0
CELLS = ("LFP10", "LFP11")
_PERIOD_S, _ROOM_C = 1.0, 20
_NAME = re.compile(r"_(DST|DriveCycle)(?:_(\d+)G)?_?(\d*)\.mat")


def runs(folder: DataFolder, cell: str) -> list[Run]:
    if cell not in CELLS:
        raise unknown_name("POLISOC cell", cell, CELLS)
    return [_run(folder, entry, cell) for entry in data_files(POLISOC) if cell in entry.file]


def _run(folder: DataFolder, entry: DataFile, cell: str) -> Run:
    profile, ambient, number = _NAME.findall(entry.file)[0]
    meas = scipy.io.loadmat(folder.verified(entry), simplify_cells=True)["Meas"]
    # The column `Current` drops to 0 in single samples.
    logged = Measurements(meas["Time"], meas["Voltage"], -meas["TrueCurrent"], meas["Temperature"])
    measurements, ambient_c = resample(logged.from_zero(), _PERIOD_S), int(ambient or _ROOM_C)
    return Run(
        measurements,
        1 + measurements.charge_ah() / CAPACITY_AH,
        CAPACITY_AH,
        POLISOC,
        profile,
        ambient_c,
        name=f"{cell} {profile} {ambient_c} °C" + (f", run {number}" if number else ""),
        source=f"{entry.sha256} from-full 1 Hz",
    )
