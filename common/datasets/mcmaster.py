"""The MAT-files of McMaster University's Digatron cycler."""

import contextlib

import scipy.io

from common.datasets.folder import DataFolder
from common.datasets.registry import DataFile
from common.measurements import Array
from common.support.arrays import pack, unpack
from common.support.files import cache_folder, write_bytes

SIGNALS = ("Time", "Voltage", "Current", "Battery_Temp_degC")


def columns(folder: DataFolder, entry: DataFile) -> dict[str, Array]:
    """The logged columns, cached because SciPy must also parse 100,000 text time stamps."""
    path, cached = folder.verified(entry), cache_folder() / "parsed" / f"{entry.sha256}.npz"
    with contextlib.suppress(OSError, ValueError):
        return unpack(cached.read_bytes())
    meas = scipy.io.loadmat(path)["meas"][0, 0]
    found = {name: meas[name].ravel() for name in (*SIGNALS, "Ah")}
    with contextlib.suppress(OSError):
        write_bytes(cached, pack(found))
    return found
