"""The data sets as labelled runs. A file that is absent is downloaded, unless `offline`.

Each takes a `label`, and a `period_s`, where None is as logged. docs/data.md defines both.
The data folder is `data_dir`, else SOC_DATA_DIR, else `data/` in a checkout, else your cache.
"""

from os import PathLike

from common.datasets import calce_a123 as _a123
from common.datasets import simulated as _simulated
from common.datasets.folder import DataFolder
from common.datasets.labels import Label
from common.datasets.sources import MeasuredData
from common.measurements import Run

__all__ = ["calce_a123", "calce_inr", "lg_hg2", "panasonic", "polisoc_lfp", "simulated"]

_Folder = str | PathLike[str] | None


def calce_inr(
    profile: str,
    temperature_c: int,
    start_percent: int = 80,
    label: Label = "from-full",
    *,
    period_s: float | None = None,
    data_dir: _Folder = None,
    offline: bool = False,
) -> Run:
    """DST, FUDS, US06 or BJDST on the INR 18650-20R, at 0, 25 or 45 °C, from 80 or 50 %."""
    data = MeasuredData(DataFolder.choose(data_dir, offline))
    return data.inr(profile, temperature_c, start_percent, label, period_s=period_s)


def calce_a123(
    profile: str,
    temperature_c: int,
    *,
    label: Label = "from-full",
    period_s: float | None = None,
    data_dir: _Folder = None,
    offline: bool = False,
) -> Run:
    """DST, US06, FUDS, OCV-discharge or OCV-charge on the A123 cell, at -10 to 50 °C."""
    return _a123.run(DataFolder.choose(data_dir, offline), profile, temperature_c, label, period_s)


def lg_hg2(
    *,
    charges: bool = True,
    label: Label = "from-full",
    period_s: float | None = 1.0,
    data_dir: _Folder = None,
    offline: bool = False,
) -> list[Run]:
    """The 62 sound drive cycles of the LG 18650HG2, each with the charge after it."""
    data = MeasuredData(DataFolder.choose(data_dir, offline))
    return data.lg_hg2(charges=charges, label=label, period_s=period_s)


def panasonic(
    *,
    label: Label = "from-full",
    period_s: float | None = 1.0,
    data_dir: _Folder = None,
    offline: bool = False,
) -> list[Run]:
    """The 30 drive cycles of the Panasonic 18650PF."""
    data = MeasuredData(DataFolder.choose(data_dir, offline))
    return data.panasonic(label=label, period_s=period_s)


def polisoc_lfp(
    cell: str,
    *,
    label: Label = "from-full",
    period_s: float | None = 1.0,
    data_dir: _Folder = None,
    offline: bool = False,
) -> list[Run]:
    """The runs of `LFP10` or `LFP11`, two LiFePO4 cells of 25 Ah."""
    data = MeasuredData(DataFolder.choose(data_dir, offline))
    return data.polisoc(cell, label=label, period_s=period_s)


def simulated(profile: str, temperature_c: int, start_soc: float = 1.0) -> Run:
    """A discharge of the simulated 2 Ah cell, which needs no download."""
    return _simulated.run(profile, temperature_c, start_soc)
