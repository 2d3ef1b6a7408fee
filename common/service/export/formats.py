"""Writing an export."""

import glob
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from common.estimators.base import Estimator
from common.service.export.c import c_files, c_set
from common.service.export.keras_file import keras_files, keras_set
from common.service.export.litert import litert_files, litert_set
from common.service.export.mcmaster import mcmaster_files, mcmaster_set
from common.support.errors import InputError, unknown_name
from common.support.files import write_bytes

_FORMATS = ("litert", "c", "keras", "mcmaster")


def _file_in(target: Path, name: str) -> Path:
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
    if not isinstance(folder, str | PathLike):
        raise InputError(f"folder is the path to write to, not a {type(folder).__name__}.")
    if not isinstance(format, str) or format not in _FORMATS:
        raise unknown_name("export format", str(format), _FORMATS)
    if not isinstance(prefix, str):
        raise InputError(f"prefix is the text that the C's names begin with, not {prefix!r}.")
    if prefix != "soc" and format != "c":
        raise InputError("--prefix names the functions of the C. Pass --format c with it.")
    target = Path(folder)
    if format == "c":
        files, contents = c_set(target, prefix), partial(c_files, model, prefix)
    elif format == "litert":
        files, contents = litert_set(target), partial(litert_files, model)
    elif format == "keras":
        files = keras_set(_file_in(target, "model.keras"))
        contents = partial(keras_files, model, files.record)
    else:
        files = mcmaster_set(_file_in(target, "model.zip"))
        contents = partial(mcmaster_files, model, files.record)
    files.require_free()
    written = contents()
    files.require_free(map(glob.escape, written))
    with files.replaced() as staging:
        for name, content in written.items():
            write_bytes(staging / name, content)
    return [files.folder / name for name in written]
