"""Binary files as named columns, through other people's libraries.

This runs as a process of its own: see binary.py. The file comes in on standard input. Its
tables go out pickled, or else the error that stopped the library.
"""

import io
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

Columns = dict[str, Any]
Tables = Iterator[tuple[str, Columns]]
_MOST_DEPTH = 8


def _is_column(values: Any) -> bool:
    is_numeric = isinstance(values, np.ndarray) and values.dtype.kind in "fiu"
    return is_numeric and values.size > 1 and values.size == max(values.shape)


def _nested(name: str, node: Any, depth: int = 0) -> Tables:
    """Each group of columns, however deep among structs and cells it lies."""
    if isinstance(node, np.ndarray) and node.dtype == object:
        node = list(node.ravel())
    if isinstance(node, list) and len(node) > 1 and all(isinstance(row, dict) for row in node):
        # An array of structs may hold one sample in each.
        yield name, {k: np.array([row[k] for row in node]) for k in node[0] if _scalars(node, k)}
    children: Any = ()
    if isinstance(node, dict):
        columns = {key: values.ravel() for key, values in node.items() if _is_column(values)}
        yield name, (signals := _signals(node)) or columns
        node = {} if signals else node
        children = ((f"{name}.{key}".lstrip("."), child) for key, child in node.items())
    elif isinstance(node, list):
        children = ((f"{name}({number})", child) for number, child in enumerate(node, 1))
    for child_name, child in children if depth < _MOST_DEPTH else ():
        yield from _nested(child_name, child, depth + 1)


def _signals(node: Columns) -> Columns:
    """Those of Simulink's structures in `node`, if they share a time, each named by its label."""
    scopes = {k: v for k, v in node.items() if isinstance(v, dict) and "signals" in v}
    times = [np.ravel(scope.get("time", [])) for scope in scopes.values()]
    if not times or not all(np.array_equal(times[0], time) for time in times):
        return _signals({"signal": node}) if "signals" in node else {}
    columns = {"time (s)": times[0]} if times[0].size else {}
    for name, scope in scopes.items():
        signals = scope["signals"]
        if isinstance(signals, dict) and isinstance(signals.get("values"), list):  # As in MAT 7.3.
            signals = [{k: v[n] for k, v in signals.items()} for n in range(len(signals["values"]))]
        for signal in filter(lambda s: isinstance(s, dict) and "values" in s, np.ravel(signals)):
            label = signal["label"] if isinstance(signal.get("label"), str) else name
            lines = np.atleast_2d(np.squeeze(signal["values"]))
            for values in min(lines, lines.T, key=len):
                columns[f"{label} {len(columns) + 1}" if label in columns else label] = values
    return columns


def _scalars(rows: list[dict[str, Any]], key: str) -> bool:
    return all(isinstance(row.get(key), int | float) for row in rows)


def _mat(content: bytes) -> Tables:
    import scipy.io

    return _nested("", scipy.io.loadmat(io.BytesIO(content), simplify_cells=True))


def _hdf5(content: bytes) -> Tables:
    import h5py

    def load(node: Any, depth: int) -> Any:
        if depth > _MOST_DEPTH:
            return None
        if isinstance(node, h5py.Group):
            # MATLAB keeps the content of cells under #refs#. Links to other files are not followed.
            names = [n for n in node if isinstance(node.get(n, getlink=True), h5py.HardLink)]
            return {name: load(node[name], depth + 1) for name in names if name[0] != "#"}
        if not isinstance(node, h5py.Dataset) or node.external or node.is_virtual:
            return None
        if node.nbytes > 1 << 30:
            raise ValueError("it unpacks to more than 1 GiB, which is the limit")
        if node.attrs.get("MATLAB_empty"):
            return []
        if node.attrs.get("MATLAB_class") == b"char":
            return "".join(map(chr, np.ravel(node[()])))
        if h5py.check_dtype(ref=node.dtype):
            return [load(node.file[reference], depth + 1) for reference in np.ravel(node[()])]
        values = node[()]
        return {name: values[name] for name in node.dtype.names} if node.dtype.names else values

    with h5py.File(io.BytesIO(content)) as file:
        return _nested("", load(file, 0))


def _parquet(content: bytes) -> Tables:
    import pyarrow
    import pyarrow.parquet

    table, columns = pyarrow.parquet.read_table(pyarrow.BufferReader(content)), {}
    for name, column in zip(table.column_names, table.columns, strict=True):
        if pyarrow.types.is_duration(column.type):
            columns[f"{name} / s"] = column.to_numpy() / np.timedelta64(1, "s")
        elif pyarrow.types.is_timestamp(column.type) and column.type.tz:
            columns[name] = (column.to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s")
        elif not pyarrow.types.is_nested(column.type):
            columns[name] = column.to_numpy()
    yield "", columns


def _neware(suffix: str, content: bytes) -> Tables:
    import fastnda

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, f"log{suffix}")  # The library goes by the name.
        path.write_bytes(content)
        frame = fastnda.read(path)
    yield "", {name: frame[name].to_numpy() for name in frame.columns}


def _biologic(content: bytes) -> Tables:
    from galvani import BioLogic

    data = BioLogic.MPRfile(io.BytesIO(content)).data
    columns = {name: data[name] for name in data.dtype.names}
    moved = next((columns[name] for name in ("dq/mA.h", "dQ/mA.h") if name in columns), None)
    if moved is not None and not {"I/mA", "<I>/mA"} & set(columns):
        # A galvanostatic test stores the charge of each interval, and its export derives <I>.
        hours = np.diff(columns["time/s"], prepend=np.nan) / 3600
        columns["<I>/mA"] = np.divide(moved, hours, out=np.zeros(len(hours)), where=hours > 0)
    yield "", columns


READERS: dict[str, Callable[[bytes], Tables]] = {
    "MAT-file": _mat,
    "MAT 7.3 file": _hdf5,
    "HDF5 file": _hdf5,
    "Parquet file": _parquet,
    "Neware .nda file": partial(_neware, ".nda"),
    "Neware .ndax file": partial(_neware, ".ndax"),
    "BioLogic .mpr file": _biologic,
}


def _plain(values: Any) -> Any:
    """Text for objects, and single precision without the noise that its widening would show."""
    if values.dtype == object:
        return np.array(["" if value is None else str(value) for value in values])
    if values.dtype != np.float32:
        return values
    with np.errstate(all="ignore"):
        scale = 10.0 ** (6 - np.floor(np.log10(np.abs(values.astype(float)))))
        return np.where(np.isfinite(scale), np.round(values * scale) / scale, values)


def _read(kind: str, content: bytes) -> dict[str, Columns] | Exception:
    try:
        tables = READERS[kind](content)
        return {name: {t: _plain(v) for t, v in table.items()} for name, table in tables if table}
    except ImportError as error:
        return ImportError(str(error))
    except BaseException as error:  # A panic in a library written in Rust is no Exception.
        return ValueError(" ".join(str(error).split())[:200] or type(error).__name__)


if __name__ == "__main__":
    output, sys.stdout = sys.stdout.buffer, sys.stderr  # Some of the libraries print.
    pickle.dump(_read(sys.argv[1], sys.stdin.buffer.read()), output)
    output.flush()
    os._exit(0)  # In an orderly exit, pyarrow's threads now and then abort the process.
