"""The files in a zip archive by name, whatever their folders, and those in a zip inside it."""

import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

# What zipfile raises for a damaged, an encrypted or an oddly compressed archive.
UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError)
# The largest registered file is 4 MB. A member far above that is not ours, whatever its name.
_MAX_FILE_BYTES = 200 << 20
_MAX_INNER_ARCHIVE_BYTES = 4 << 30


def members(
    archive: Path | IO[bytes], look_inside: bool = True
) -> Iterator[tuple[str, Callable[[], bytes]]]:
    """Each file's name, and a function that reads it until the next file is asked for."""
    with zipfile.ZipFile(archive) as opened:
        for member in opened.infolist():
            name = PurePosixPath(member.filename.replace("\\", "/")).name
            if not name.lower().endswith(".zip"):
                if member.file_size <= _MAX_FILE_BYTES:
                    yield name, partial(opened.read, member)
            elif look_inside and member.file_size <= _MAX_INNER_ARCHIVE_BYTES:
                # A copy, since each seek in a compressed member unpacks it from the start.
                with opened.open(member) as source, tempfile.TemporaryFile() as inner:
                    shutil.copyfileobj(source, inner)
                    if zipfile.is_zipfile(inner):
                        yield from members(inner, look_inside=False)
