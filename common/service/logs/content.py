"""A file's bytes: unpacked, held to the size limits and decoded."""

import bz2
import gzip
import io
import lzma
import math
import struct
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

from charset_normalizer import from_bytes

from common.support.errors import InputError

MAX_ROWS = 50_000_000
MAX_BYTES = 4 << 30
# Workbooks and MAT-files are parsed whole, at many times their size in memory.
MAX_DOCUMENT_BYTES = 1 << 30
_BLOCK = 16 << 20
_COMPRESSED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
# With Big5, GBK or Shift JIS among them, the two bytes of °C or µA would pass for one letter.
_ENCODINGS = "ascii utf_8 utf_16 utf_32 cp1252 cp1250 cp1251 gb2312 latin_1"
# A text is judged by its start, where the titles are, however unlike prose that looks.
_BY_TITLES: dict[str, Any] = {"steps": 1, "chunk_size": 4096, "threshold": math.inf}
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, struct.error, RuntimeError, ValueError)
# An archive with one of these is a workbook or a Neware file.
_DOCUMENT_PARTS = {"[Content_Types].xml", "mimetype", "data.ndc"}
_MAT_COMPRESSED = 15


def _refuse_above(size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"it holds more than {limit >> 30} GiB, which is the limit. Split it.")


def refuse_too_many(rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"it has more than {MAX_ROWS:,} rows, which is the limit. Split it.")


def _unpacked(file: IO[bytes]) -> IO[bytes]:
    """The one log inside a compressed file. Any other file as it is."""
    magic = file.read(8)
    file.seek(0)
    if not magic.startswith(b"PK\x03\x04"):
        openers = (opener for start, opener in _COMPRESSED.items() if magic.startswith(start))
        return next((opener(file) for opener in openers), file)
    archive = zipfile.ZipFile(file)
    if not _DOCUMENT_PARTS.isdisjoint(archive.namelist()):
        file.seek(0)
        return file
    members = [m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename]
    if len(members) != 1:
        raise InputError(f"the archive holds {len(members)} files. Unpack it and name one.")
    return archive.open(members[0])


def read_bytes(path: Path) -> bytes:
    """The file, or the one log inside it if it is compressed."""
    if path.is_dir():
        raise InputError("it is a folder, not a log.")
    if not path.exists():
        raise InputError("there is no such file.")
    if not path.is_file():
        raise InputError("it is a pipe or a device. Save the log as a file first.")
    with path.open("rb") as packed:
        try:
            file, size, rows = _unpacked(packed), 0, 0
            # Measure first, so that a file that is too large is never held in memory.
            while block := file.read(_BLOCK):
                size, rows = size + len(block), rows + (block.count(b"\n") or block.count(b"\r"))
                _refuse_above(size, MAX_BYTES)
                refuse_too_many(rows - 1)
            file.seek(0)
            return file.read()
        except InputError:
            raise
        except (*_DAMAGE, EOFError, OSError) as error:
            raise InputError(f"it is cut short, damaged or encrypted ({error}).") from error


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
    _refuse_above(size, MAX_DOCUMENT_BYTES)


def as_utf8(content: bytes, encoding: str | None) -> bytes:
    """UTF-8 with Unix line ends. Digits survive any wrong guess of a code page."""
    try:
        if encoding:
            text = content.decode(encoding, "replace")
        else:
            text = str(from_bytes(content, cp_isolation=_ENCODINGS.split(), **_BY_TITLES).best())
    except (LookupError, UnicodeError) as error:
        raise InputError(f"--encoding {encoding} is not a known text encoding.") from error
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\0", "").removeprefix("\ufeff").rstrip("\x1a").encode()
