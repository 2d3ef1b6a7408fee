"""Writing the Battery Data Format."""

import bz2
import gzip
import importlib.util
import io
import lzma
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from common.measurements import SECONDS_PER_HOUR, Array
from common.service.logs.binary import install_advice
from common.service.logs.log import Log
from common.support.errors import InputError
from common.support.files import whole_file

SOC = "State of Charge / 1"
_ROWS_AT_ONCE = 50_000
_PARQUET = (".parquet", ".pq")
_NOT_WRITTEN = ".xlsx .xls .ods .mat .h5 .hdf5 .json .feather .arrow .zst .7z .npz .pkl .png .pdf"


def columns_of(log: Log) -> dict[str, Array]:
    probe = f"Temperature {log.probe_channel}" if log.probe_channel else "Surface Temperature"
    columns = {
        "Test Time / s": log.time_s,
        "Voltage / V": log.voltage_v,
        "Current / A": log.current_a,
        "Ambient Temperature / degC": log.ambient_temperature_c,
        f"{probe} / degC": log.surface_temperature_c,
        SOC: log.soc,
    } | log.kept
    if log.unlogged_ah:  # Only this column then shows what happened in the log's pauses.
        moves_ah = log.current_a * np.diff(log.time_s, prepend=log.time_s[0]) / SECONDS_PER_HOUR
        moves_ah[list(log.unlogged_ah)] = list(log.unlogged_ah.values())
        columns["Net Capacity / Ah"] = np.cumsum(moves_ah)
    columns |= {f"Cell {number} Voltage / V": v for number, v in log.cell_voltages_v.items()}
    return {title: values for title, values in columns.items() if values is not None}


def write_bdf(columns: dict[str, Array], file: IO[str]) -> None:
    """Twelve digits keep what a cycler measures, and hide the rounding of a change of unit."""
    file.write(",".join(columns) + "\n")
    line = ",".join("%.16g" if "Unix" in title else "%.12g" for title in columns) + "\n"
    for first in range(0, len(next(iter(columns.values()))), _ROWS_AT_ONCE):
        block = np.column_stack([v[first : first + _ROWS_AT_ONCE] for v in columns.values()])
        # One format call for each block is three times as fast as pandas's writer.
        file.write(((line * len(block)) % tuple(block.ravel().tolist())).replace("nan", ""))


def require_writable_format(path: Path) -> None:
    """A file's name must not promise a format that it does not have."""
    suffix = path.suffix.lower()
    if suffix in _NOT_WRITTEN.split():
        raise InputError(
            f"{path}: {suffix} files are not written. End the name in .bdf.csv, .bdf.gz or "
            ".bdf.parquet."
        )
    if suffix in _PARQUET and importlib.util.find_spec("pyarrow") is None:
        raise InputError(f"{path}: Parquet {install_advice('parquet')}.")


@contextmanager
def _compressed(file: IO[bytes], path: Path) -> Iterator[Any]:
    suffix = path.suffix.lower()
    if suffix == ".zip":
        with (
            zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive,
            archive.open(path.stem, "w", force_zip64=True) as member,
        ):
            yield member
    elif suffix == ".gz":
        yield gzip.GzipFile(path.stem, "wb", compresslevel=6, fileobj=file, mtime=0)
    else:
        yield {".bz2": bz2.BZ2File, ".xz": lzma.LZMAFile}.get(suffix, lambda f, _: f)(file, "wb")


def save_bdf(columns: dict[str, Array], path: Path) -> None:
    """As Parquet, compressed text or plain text, by the end of the name."""
    require_writable_format(path)
    with whole_file(path) as partial, partial.open("wb") as file:
        if path.suffix.lower() in _PARQUET:
            pd.DataFrame(columns).to_parquet(file, engine="pyarrow", index=False)
            return
        with (
            _compressed(file, path) as stream,
            io.TextIOWrapper(stream, encoding="utf-8", newline="") as text,
        ):
            write_bdf(columns, text)
