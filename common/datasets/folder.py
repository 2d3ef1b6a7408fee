"""The data folder: finding a file, fetching it if allowed, and verifying it."""

import os
import shutil
import sys
import tempfile
import zipfile
import zlib
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from common.datasets.registry import DataFile, data_files
from common.errors import InputError, MissingDataError
from common.files import cache_folder, checkout_root, sha256_of, whole_file

# The largest registered file is 4 MB. A member far above that is not ours, whatever its name.
_MAX_MEMBER_BYTES = 200 << 20
_TIMEOUT_S = 20


@dataclass(frozen=True)
class DataFolder:
    root: Path
    offline: bool = False
    # Each file that was handed out, with its SHA-256.
    used: dict[str, str] = field(default_factory=dict, compare=False)

    @classmethod
    def choose(cls, data_dir: Path | None = None, offline: bool = False) -> "DataFolder":
        """`data_dir`, else SOC_DATA_DIR, else `data/` in a checkout, else the cache."""
        default = (checkout_root() or cache_folder()) / "data"
        root = Path(data_dir or os.environ.get("SOC_DATA_DIR") or default).expanduser()
        if root.exists() and not root.is_dir():
            raise InputError(f"The data folder {root} is a file.")
        forbidden = os.environ.get("SOC_OFFLINE", "").lower() not in ("", "0", "false", "no")
        return cls(root, offline or forbidden)

    def locate(self, entry: DataFile) -> Path | None:
        """Where the file is, unverified, unpacking it from an archive saved here if need be."""
        found = self._on_disk(entry)
        if found is None:
            for archive in (*self.root.glob("*.zip"), *(self.root / entry.dataset).glob("*.zip")):
                if entry.file in _member_names(archive):
                    self._unpack(archive, entry.dataset, str(archive))
                    return self._on_disk(entry)
        return found

    def verified(self, entry: DataFile) -> Path:
        """The file's path, downloaded if it is absent and checked against its SHA-256."""
        path = self.locate(entry) or self._download(entry)
        if sha256_of(path) != entry.sha256:
            again = (
                f"Delete it and run `python -m reproductions data --fetch`, or take it from "
                f"{entry.archive_url}"
                if entry.archive_url
                else "Restore it from where you copied it"
            )
            raise InputError(f"{path} is cut short or altered: its SHA-256 is wrong. {again}")
        self.used[entry.file] = entry.sha256
        return path

    def _on_disk(self, entry: DataFile) -> Path | None:
        folders = (self.root / entry.dataset, self.root, self._destination() / entry.dataset)
        return next((f / entry.file for f in folders if (f / entry.file).is_file()), None)

    def _destination(self) -> Path:
        """Where new files go: the cache, if the data folder is read-only."""
        existing = next(p for p in (self.root, *self.root.absolute().parents) if p.exists())
        return self.root if os.access(existing, os.W_OK) else cache_folder() / "data"

    def _missing(self, entry: DataFile, cause: str) -> MissingDataError:
        return MissingDataError(
            f"{entry.file} is not in {self.root / entry.dataset}, and {cause}. Download "
            f"{entry.archive_url} into that folder (there is no need to unpack it), or run "
            "`python -m reproductions data --fetch` where there is a network."
        )

    def _download(self, entry: DataFile) -> Path:
        if not entry.archive_url:
            raise MissingDataError(f"{entry.file} is not in {self.root / entry.dataset}.")
        if self.offline:
            raise self._missing(entry, "downloads are off")
        import pooch
        import requests

        downloader = pooch.HTTPDownloader(progressbar=sys.stderr.isatty(), timeout=_TIMEOUT_S)
        print(f"Downloading {entry.archive_url}", file=sys.stderr)
        with tempfile.TemporaryDirectory() as scratch:
            archive = Path(scratch) / "archive.zip"
            try:
                # Publishers repack their archives, so the members are verified, not the archive.
                downloader(entry.archive_url, str(archive), None)
            except requests.RequestException as error:
                status = error.response is not None and f"HTTP {error.response.status_code}"
                cause = f"its download failed ({status or type(error).__name__})"
                raise self._missing(entry, cause) from error
            if entry.file not in _member_names(archive):
                raise self._missing(entry, "what was downloaded is not an archive that holds it")
            self._unpack(archive, entry.dataset, entry.archive_url)
        return self._destination() / entry.dataset / entry.file

    def _unpack(self, archive: Path, dataset: str, origin: str) -> None:
        """Take out the registered files that are absent. Folders inside the archive vary."""
        wanted = {e.file: e for e in data_files(dataset) if self._on_disk(e) is None}
        with zipfile.ZipFile(archive) as opened:
            for member in opened.infolist():
                entry = wanted.pop(_base_name(member.filename), None)
                if entry is None:
                    continue
                damaged = InputError(
                    f"{entry.file} in {origin} is cut short or altered: its SHA-256 is wrong. "
                    f"Download {entry.archive_url} again."
                )
                if member.file_size > _MAX_MEMBER_BYTES:
                    raise damaged
                with whole_file(self._destination() / dataset / entry.file) as partial:
                    try:
                        with opened.open(member) as source, partial.open("wb") as target:
                            shutil.copyfileobj(source, target)
                    except (zipfile.BadZipFile, zlib.error) as error:
                        raise damaged from error
                    if sha256_of(partial) != entry.sha256:
                        raise damaged


def _base_name(member: str) -> str:
    return PurePosixPath(member.replace("\\", "/")).name


def _member_names(archive: Path) -> set[str]:
    try:
        with zipfile.ZipFile(archive) as opened:
            return {_base_name(name) for name in opened.namelist()}
    except zipfile.BadZipFile:
        return set()
