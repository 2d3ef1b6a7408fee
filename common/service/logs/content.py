"""A file's bytes: unpacked, held to the size limits and decoded."""

import bz2
import codecs
import gzip
import io
import lzma
import struct
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from charset_normalizer import from_bytes

from common.support.errors import InputError

MAX_ROWS = 50_000_000
MAX_BYTES = 4 << 30
# Workbooks and MAT-files are parsed whole, at many times their size in memory.
MAX_DOCUMENT_BYTES = 1 << 30
_BLOCK = 16 << 20
_COMPRESSED: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
# With Big5, GBK or Shift JIS among them, the two bytes of °C or µA would pass for one letter.
_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252", "cp1250", "cp1251", "gb2312"]
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, struct.error, RuntimeError, ValueError)
# An archive with one of these is a workbook or a Neware file.
_DOCUMENT_PARTS = {"[Content_Types].xml", "mimetype", "data.ndc"}
_MAT_COMPRESSED = 15


def _refuse_above(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise InputError(f"it {what} more than {limit >> 30} GiB, which is the limit. Split it.")


def refuse_too_many(rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"it has more than {MAX_ROWS:,} rows, which is the limit. Split it.")


def _read_within_limits(reopen: Callable[[], IO[bytes]]) -> bytes:
    """Measure first, so that a file that is too large is never held in memory."""
    size = rows = 0
    with reopen() as file:
        while block := file.read(_BLOCK):
            size, rows = size + len(block), rows + (block.count(b"\n") or block.count(b"\r"))
            _refuse_above(size, MAX_BYTES, "unpacks to")
            refuse_too_many(rows - 1)
    with reopen() as file:
        return file.read()


def read_bytes(path: Path) -> bytes:
    """The file, or the one log inside it if it is compressed."""
    if path.is_dir():
        raise InputError("it is a folder, not a log.")
    if not path.exists():
        raise InputError("there is no such file.")
    if not path.is_file():
        raise InputError("it is a pipe or a device. Save the log as a file first.")
    _refuse_above(path.stat().st_size, MAX_BYTES, "holds")
    with path.open("rb") as file:
        magic = file.read(8)
    try:
        if magic.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(path) as archive:
                if _DOCUMENT_PARTS.isdisjoint(archive.namelist()):
                    member = _only_member(archive)
                    return _read_within_limits(lambda: archive.open(member))
        for start, opener in _COMPRESSED.items():
            if magic.startswith(start):
                return _read_within_limits(lambda: opener(path))  # noqa: B023
    except (*_DAMAGE, EOFError, OSError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"it is cut short, damaged or encrypted ({error}).") from error
    is_small = path.stat().st_size <= MAX_ROWS
    return path.read_bytes() if is_small else _read_within_limits(lambda: path.open("rb"))


def _only_member(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    members = [m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename]
    _refuse_above(sum(member.file_size for member in members), MAX_BYTES, "unpacks to")
    if len(members) != 1:
        raise InputError(f"the archive holds {len(members)} files. Unpack it and name one.")
    return members[0]


def _declared_size(content: bytes) -> int:
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return sum(member.file_size for member in archive.infolist())
    size, position = len(content), 128
    is_mat_5 = content.startswith(b"MATLAB 5") and content[126:128] == b"IM"
    while is_mat_5 and position + 8 <= len(content):
        kind, length = struct.unpack_from("<II", content, position)
        if kind == _MAT_COMPRESSED:
            tag = zlib.decompressobj().decompress(content[position + 8 : position + 4096], 8)
            size += struct.unpack("<II", tag)[1]
        position += 8 + length
    return size


def check_document_size(content: bytes) -> None:
    """Workbooks and MAT-files are archives too, and declare what they unpack to."""
    try:
        size = _declared_size(content)
    except _DAMAGE as error:
        raise InputError(f"it is cut short or damaged ({error}).") from error
    _refuse_above(size, MAX_DOCUMENT_BYTES, "unpacks to")


def as_utf8(content: bytes, encoding: str | None) -> bytes:
    """UTF-8 with Unix line ends. Digits survive any wrong guess of a code page."""
    if not encoding:
        # A sample that ends between two letters. Those of several bytes hardly decode by chance.
        end = next((n for n in range(1 << 18, len(content), 4) if content[n] < 64), None)
        fits = from_bytes(content[:end], 1, chunk_size=4096, threshold=9, cp_isolation=_ENCODINGS)
        encoding = max(fits, key=lambda fit: fit.multi_byte_usage).encoding if fits else "utf_8"
    try:
        content = content if encoding == "utf_8" else content.decode(encoding, "replace").encode()
    except (LookupError, UnicodeError) as error:
        raise InputError(f"--encoding {encoding} is not a known text encoding.") from error
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content.replace(b"\0", b"").removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")
