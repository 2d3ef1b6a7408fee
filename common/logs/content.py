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

from common.errors import InputError
from common.logs.kinds import is_ndax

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
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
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


def _is_document(archive: zipfile.ZipFile) -> bool:
    return is_ndax(archive) or not {"[Content_Types].xml", "mimetype"}.isdisjoint(
        archive.namelist()
    )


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
                if not _is_document(archive):
                    member = _only_member(archive)
                    return _read_within_limits(lambda: archive.open(member))
        for start, opener in _COMPRESSED.items():
            if magic.startswith(start):
                return _read_within_limits(lambda: opener(path))  # noqa: B023
    except (
        zipfile.BadZipFile,
        zlib.error,
        lzma.LZMAError,
        EOFError,
        OSError,
        RuntimeError,
        ValueError,
    ) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"it is cut short, damaged or encrypted ({error}).") from error
    return _read_within_limits(lambda: path.open("rb"))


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
    except (zipfile.BadZipFile, zlib.error, struct.error, ValueError, RuntimeError) as error:
        raise InputError(f"it is cut short or damaged ({error}).") from error
    _refuse_above(size, MAX_DOCUMENT_BYTES, "unpacks to")


def _guess_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) / 4 > head[1 - offset :: 2].count(0):
            return encoding
    if content.isascii():
        return "ascii"
    try:
        content.decode()
    except UnicodeDecodeError:
        for encoding, voltage in (("gb18030", "电压"), ("gb18030", "電壓"), ("big5", "電壓")):
            if voltage.encode(encoding) in content[:1_000_000]:
                return encoding
        # Statistics misjudge a lone ° or µ, so ask them only about words of another script.
        accented = [line for line in content[:1_000_000].splitlines() if not line.isascii()][:200]
        if not any(min(line[i : i + 3]) > 127 for line in accented for i in range(len(line) - 2)):
            return "cp1252"
        from charset_normalizer import from_bytes

        best = from_bytes(b"\n".join(accented)).best()
        return best.encoding if best else "cp1252"
    return "utf-8"


def as_utf8(content: bytes, encoding: str | None) -> bytes:
    """UTF-8 with Unix line ends. Digits survive any wrong guess of a code page."""
    encoding = encoding or _guess_encoding(content)
    if encoding not in ("ascii", "utf-8"):
        try:
            content = content.decode(encoding, errors="replace").encode()
        except (LookupError, UnicodeError) as error:
            raise InputError(f"--encoding {encoding} is not a known text encoding.") from error
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content.replace(b"\0", b"").removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")
