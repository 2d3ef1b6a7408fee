"""A folder of results as one set of files, which its `run.json` lists."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from common.experiment.results import RECORD, read_run_record
from common.experiment.upgrade import unlisted_files
from common.support.errors import InputError
from common.support.file_sets import FileSet, is_one_of
from common.support.files import sha256_of, write_json


def _written_by_us(folder: Path) -> list[str]:
    try:
        record = read_run_record(folder)
    except (InputError, OSError):
        return []
    if not {"versions", "hardware", "budget"} <= record.keys():
        return []
    if "files" in record:
        listed = {name: s for name, s in record["files"].items() if (folder / name).is_file()}
        return [RECORD, *(name for name, s in listed.items() if is_one_of(folder / name, [s]))]
    return [RECORD, *unlisted_files(folder, record)]


def results_in(folder: Path, committed: bool = False) -> FileSet:
    """The committed results need no checksums but those in their record."""
    return FileSet(folder, RECORD, _written_by_us, keeps_checksums=not committed)


@contextmanager
def writing(files: FileSet, record: dict[str, Any]) -> Iterator[Path]:
    """Yields the folder to write to. `record` is stored as it is when the block ends."""
    with files.replaced() as staging:
        yield staging
        written = {path.name: sha256_of(path) for path in sorted(staging.iterdir())}
        write_json(staging / RECORD, record | {"files": written})


def require_whole(folder: Path, record: Mapping[str, Any]) -> None:
    """A report reads the CSV files and the figures."""
    for name in record.get("files", ()):
        if name.endswith((".csv", ".png")) and not (folder / name).is_file():
            raise InputError(
                f"{folder} is incomplete: {name} does not exist. Run its command again."
            )
