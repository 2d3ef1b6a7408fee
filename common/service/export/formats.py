"""Writing an export."""

import glob
import re
import zipfile
from os import PathLike
from pathlib import Path
from typing import Any

from common.estimators.base import Estimator
from common.service.export import c, keras_file, litert, mcmaster
from common.support.errors import InputError, require_type, unknown_name
from common.support.file_sets import FileSet
from common.support.files import write_bytes

# Each has `files(model, name of the main file)`, and `ours(main file)`, which names the files of
# an export that has no checksums.
_WRITERS = {"litert": litert, "c": c, "keras": keras_file, "mcmaster": mcmaster}
_SINGLE_FILES = {"keras": "model.keras", "mcmaster": "model.zip"}


def _main_file(target: Path, format: str, prefix: str) -> Path:
    if not (name := _SINGLE_FILES.get(format)):
        return target / (prefix + c.HEADER if format == "c" else "settings.json")
    is_the_file = target.suffix.lower() == Path(name).suffix and not target.is_dir()
    return target if is_the_file else target / name


def export_model(
    model: Estimator[Any],
    folder: str | PathLike[str],
    *,
    format: str = "litert",
    prefix: str = "soc",
) -> list[Path]:
    """Write the files of one format into `folder`. Returns their paths.

    For `keras` and `mcmaster`, a name that ends in .keras or .zip is that of the file itself.
    """
    require_type("folder", folder, str | PathLike, "a path")
    if str(format) not in _WRITERS:
        raise unknown_name("export format", str(format), _WRITERS)
    if not (isinstance(prefix, str) and re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,30}", prefix)):
        raise InputError(f"--prefix takes a letter and then letters, digits or _, not {prefix!r}.")
    if prefix != "soc" and format != "c":
        raise InputError("--prefix names the functions of the C. Pass --format c with it.")
    writer, main = _WRITERS[format], _main_file(Path(folder), format, prefix)

    def ours(_: Path) -> list[str]:
        try:
            return list(writer.ours(main))
        except (OSError, zipfile.BadZipFile, LookupError, TypeError, ValueError):
            return []

    files = FileSet(main.parent, main.name, ours)
    files.require_free()
    written = writer.files(model, main.name)
    files.require_free(map(glob.escape, written))
    with files.replaced() as staging:
        for name, content in written.items():
            write_bytes(staging / name, content)
    return [files.folder / name for name in written]
