"""Binary files, each written here by its format's layout, and the files that `convert` writes."""

import bz2
import gzip
import io
import lzma
import struct
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io

from common.service.logs import binary
from reproductions.api import InputError, read_log
from tests.common.service.logs.made_up import (
    CLEAN,
    CURRENT_A,
    STEP,
    STEP_TIME_S,
    TEMPERATURE_C,
    TIME_S,
    VOLTAGE_V,
    assert_read_right,
    csv,
    stamps,
)

FIELDS = {"Time": TIME_S, "Voltage": VOLTAGE_V, "Current": CURRENT_A}


def mat(variables):
    buffer = io.BytesIO()
    scipy.io.savemat(buffer, variables)
    return buffer.getvalue()


def mat_73():
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", userblock_size=512) as file:
        for name, values in FIELDS.items():
            file[f"meas/{name}"] = values[None]
    return b"MATLAB 7.3 MAT-file".ljust(128) + buffer.getvalue()[128:]


def parquet(columns):
    return pd.DataFrame(columns).to_parquet()


def mpr(current):
    """BioLogic numbers its columns: 4 is time/s, 6 Ewe/V, 7 dq/mA.h and 8 I/mA."""

    def module(name, version, body):
        return (
            b"MODULE"
            + struct.pack("<10s25sII8s", name, b"", len(body), version, b"05/06/24")
            + body
        )

    number, layout, values = {
        "I": (8, "<dff", 1e3 * CURRENT_A),
        "dq": (7, "<dfd", CURRENT_A * 30 / 3.6),
    }[current]
    head = struct.pack("<IB3H", 40, 3, 4, 6, number).ljust(405, b"\0")
    records = b"".join(
        struct.pack(layout, *row) for row in zip(TIME_S, VOLTAGE_V, values, strict=True)
    )
    modules = module(b"VMP Set   ", 0, b"") + module(b"VMP data  ", 2, head + records)
    return b"BIO-LOGIC MODULAR FILE\x1a".ljust(48) + bytes(4) + modules


def nda():
    """Neware's version 29: records of 86 bytes, with 0.1 mV and, in this range, 0.1 mA."""
    records, kinds = b"", [4, 2, 4, 1, 4]
    for row, step in enumerate(STEP):
        records += struct.pack(
            "<BxIIHBBQii8x32xHBBBBBxi4x",
            *(0x55, row + 1, 0, step, kinds[step - 1], step, int(1e3 * STEP_TIME_S[row])),
            *(round(1e4 * VOLTAGE_V[row]), round(1e4 * CURRENT_A[row])),
            *(2024, 5, 6, 9, row // 2, row % 2 * 30, 6000),
        )
    return (b"NEWARE".ljust(14, b"\0") + bytes([29])).ljust(4096, b"\0") + records


FILES = {
    "nested mat": lambda: mat({"B1": {"cycle": {"type": "discharge", "data": FIELDS}}}),
    "mat 7.3": mat_73,
    "legacy parquet": lambda: parquet(
        {"test_time_millisecond": 1000 * TIME_S.astype(int), "voltage_volt": VOLTAGE_V}
        | {"current_ampere": CURRENT_A.astype("float32")}
    ),
    "parquet with dates": lambda: parquet(FIELDS | {"Time": pd.to_datetime(stamps())}),
    "mpr": lambda: mpr("I"),
    "mpr with charge alone": lambda: mpr("dq"),
    "nda": nda,
}


@pytest.mark.parametrize("name", FILES)
def test_a_binary_file_reads_right_whatever_its_name(read, name):
    assert_read_right(read(FILES[name]()))


def test_one_of_several_structs_is_chosen_with_sheet(read):
    content = mat({"cycle": np.array([FIELDS, FIELDS], dtype=object)})
    with pytest.raises(InputError, match=r"'cycle\(2\)'.*--sheet"):
        read(content)
    assert_read_right(read(content, sheet="cycle(2)"))


def ndax():
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("data.ndc", bytes(50))
        archive.writestr("Step.xml", "<root/>")
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "name", "cause"),
    [
        (b"\0\1\0\0Standard Jet DB\0" + bytes(999), "a.res", "Arbin .res.*MITS Pro"),
        (bytes(range(256)) * 4, "a.cex", "LAND.*Export"),
        (b"SQLite format 3\0" + bytes(99), "a.csv", "SQLite"),
        (mat({"data": np.ones((9, 3))}), "a.mat", "no named columns.*writetable"),
        (ndax(), "a.ndax", r"cannot be read as a Neware \.ndax"),
        (mat_73()[:900], "a.mat", r"cannot be read as a MAT 7\.3"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_any_other_binary_file_is_named_for_what_it_is(read, content, name, cause):
    with pytest.raises(InputError, match=cause) as raised:
        read(content, name)
    assert "--" not in str(raised.value)


@pytest.mark.parametrize(
    ("library", "cause"),
    [
        ("raise ImportError", r'pip install "\.\[neware\]"'),
        ("import atexit, os; atexit.register(os.abort); raise ValueError('torn')", "torn"),
        ("import os; os._exit(139)", "crashed"),
        ("import time; time.sleep(60)", "does not end"),
    ],
)
def test_a_library_that_is_absent_crashes_or_hangs(read, tmp_path, monkeypatch, library, cause):
    (tmp_path / "fastnda.py").write_text(library)
    monkeypatch.syspath_prepend(tmp_path)
    if "sleep" in library:
        monkeypatch.setattr(binary, "_LEAST_PATIENCE_S", 0.5)
    with pytest.raises(InputError, match=cause):
        read(nda())


UNPACKED = {
    "bdf": bytes,
    "bdf.gz": gzip.decompress,
    "bdf.bz2": bz2.decompress,
    "bdf.xz": lzma.decompress,
    "bdf.zip": lambda content: zipfile.ZipFile(io.BytesIO(content)).read("out.bdf"),
}


@pytest.mark.parametrize("suffix", [*UNPACKED, "bdf.parquet"])
def test_convert_writes_the_format_that_the_name_promises(command, tmp_path, suffix):
    (tmp_path / "log.csv").write_text(csv(CLEAN | {"temperature_t2_celsius": TEMPERATURE_C}))
    command("convert", "log.csv", "-o", f"out.{suffix}")
    path = tmp_path / f"out.{suffix}"
    if suffix in UNPACKED:
        table = pd.read_csv(io.BytesIO(UNPACKED[suffix](path.read_bytes())))
    else:
        table = pd.read_parquet(path)
    assert list(table) == ["Test Time / s", "Voltage / V", "Current / A", "Temperature T2 / degC"]
    assert_read_right(read_log(path))


def test_convert_refuses_a_name_that_it_cannot_keep_and_draws_what_it_read(command, tmp_path):
    (tmp_path / "log.csv").write_text(csv(CLEAN))
    assert ".bdf.csv" in command("convert", "log.csv", "-o", "out.xlsx", status=2).stderr
    command("convert", "log.csv", "--plot", "log.svg")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["log.csv", "log.svg"]
    assert "40 rows" in (tmp_path / "log.svg").read_text()
