"""Writing an export."""

from os import PathLike
from pathlib import Path
from typing import Any

from common.errors import InputError, unknown_name
from common.estimators.base import Estimator
from common.export.c import c_files, is_our_example
from common.export.litert import litert_files
from common.export.mcmaster import mcmaster_files
from common.files import require_writable_folder, write_bytes

_FORMATS: dict[str, Any] = {"litert": litert_files, "c": c_files, "mcmaster": mcmaster_files}


def export_model(
    model: Estimator[Any],
    folder: str | PathLike[str],
    *,
    format: str = "litert",
    prefix: str = "soc",
) -> list[Path]:
    """Write the files of one format into `folder`. Returns their paths.

    For `mcmaster`, a name that ends in .zip is that of the archive itself.
    """
    if format not in _FORMATS:
        raise unknown_name("export format", format, _FORMATS)
    if prefix != "soc" and format != "c":
        raise InputError("--prefix names the functions of the C. Pass --format c with it.")
    target = Path(folder)
    is_archive = format == "mcmaster" and target.suffix.lower() == ".zip" and not target.is_dir()
    require_writable_folder(target.parent if is_archive else target)
    files = {
        target if is_archive else target / name: content
        for name, content in (
            c_files(model, prefix) if format == "c" else _FORMATS[format](model)
        ).items()
    }
    # A firmware project has a main.c of its own.
    example = target / "main.c"
    if (
        example in files
        and example.exists()
        and not is_our_example(example.read_text("utf-8", "replace"))
    ):
        raise InputError(f"{example} is not our example, and would be lost. Choose another folder.")
    for path, content in files.items():
        write_bytes(path, content)
    return list(files)
