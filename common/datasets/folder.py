"""The data folder: finding a file, fetching it if allowed, and verifying it."""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from urllib.parse import quote, urlsplit

from common.datasets import archives
from common.datasets.download import DownloadError, fetch, without_password
from common.datasets.registry import A123, PAGES, SIZES_MB, DataFile, data_files
from common.support.console import say
from common.support.errors import InputError, MissingDataError
from common.support.files import cache_folder, checkout_root, sha256_of, write_bytes

_ALTERED = "cut short or altered: its SHA-256 is wrong"
_WAYS_TO_SKIP = {A123: "--no-a123 leaves them out"}


@dataclass(eq=False)
class DataFolder:
    root: Path
    offline: bool = False
    # A lab's own copy, which serves <mirror>/<dataset>/<file>.
    mirror: str = ""
    # Each file that was handed out, with its SHA-256.
    used: dict[str, str] = field(default_factory=dict)
    # Why each address failed. One archive may hold thirty files, and is asked for only once.
    _failures: dict[str, str] = field(default_factory=dict, init=False)
    _announced: set[str] = field(default_factory=set, init=False)

    @classmethod
    def choose(
        cls, data_dir: str | os.PathLike[str] | None = None, offline: bool = False
    ) -> "DataFolder":
        """`data_dir`, else SOC_DATA_DIR, else `data/` in a checkout, else the cache."""
        default = (checkout_root() or cache_folder()) / "data"
        root = Path(data_dir or os.environ.get("SOC_DATA_DIR") or default).expanduser()
        if root.exists() and not root.is_dir():
            raise InputError(f"The data folder {root} is a file.")
        forbidden = os.environ.get("SOC_OFFLINE", "").lower() not in ("", "0", "false", "no")
        mirror = os.environ.get("SOC_DATA_MIRROR", "").strip().rstrip("/")
        if mirror and not mirror.lower().startswith(("http://", "https://")):
            raise InputError(
                f"SOC_DATA_MIRROR must begin with http:// or https://, and is {mirror!r}. "
                "For a folder, set SOC_DATA_DIR."
            )
        return cls(root, offline or forbidden, mirror)

    def locate(self, entry: DataFile) -> Path | None:
        """Where the file is, unverified, unpacking it from an archive saved here if need be."""
        if found := self._on_disk(entry):
            return found
        holders = [path for path, names in self._archives.items() if entry.file in (names or ())]
        for archive in holders:
            self._unpack(archive, entry.dataset)
            if found := self._on_disk(entry):
                return found
        if holders:
            raise InputError(
                f"{entry.file} in {holders[0]} is {_ALTERED}, or it cannot be unpacked. Delete "
                f"that archive, and download {entry.address or 'it'} again."
            )
        return None

    def verified(self, entry: DataFile) -> Path:
        """The file's path, downloaded if it is absent and checked against its SHA-256."""
        path = self.locate(entry) or self._download(entry)
        if sha256_of(path) != entry.sha256:
            again = (
                f"Delete it and run `python -m reproductions data --fetch`, or take it from "
                f"{entry.address}"
                if entry.address
                else "Restore it from where you copied it"
            )
            raise InputError(f"{path} is {_ALTERED}. {again}")
        self.used[entry.file] = entry.sha256
        return path

    @cached_property
    def _files(self) -> dict[str, list[Path]]:
        """What was in the folder and its subfolders when first asked, by name."""
        found: dict[str, list[Path]] = {}
        visited = set()
        for folder, subfolders, names in os.walk(self.root, followlinks=True):
            real = Path(folder).resolve()
            subfolders[:] = sorted(s for s in subfolders if s[0] != "." and real not in visited)
            visited.add(real)
            for name in names:
                found.setdefault(name, []).append(Path(folder, name))
        return found

    @cached_property
    def _archives(self) -> dict[Path, set[str] | None]:
        """The names in each archive, or None for one that cannot be read."""
        found: dict[Path, set[str] | None] = {}
        for name, paths in self._files.items():
            for path in paths if name.lower().endswith(".zip") and name[0] != "." else ():
                try:
                    found[path] = {member for member, _ in archives.members(path)}
                except (OSError, *archives.UNREADABLE):
                    found[path] = None
        return found

    def _on_disk(self, entry: DataFile) -> Path | None:
        for usual in (self.root / entry.dataset / entry.file, self._place_for(entry)):
            if usual.is_file():
                return usual
        copies = [path for path in self._files.get(entry.file, ()) if path.is_file()]
        if len(copies) > 1:
            copies.sort(key=lambda path: sha256_of(path) != entry.sha256)
        return copies[0] if copies else None

    def _place_for(self, entry: DataFile) -> Path:
        """Where a new file goes: into the cache, if the data folder is read-only."""
        existing = next(p for p in (self.root, *self.root.absolute().parents) if p.exists())
        root = self.root if os.access(existing, os.W_OK) else cache_folder() / "data"
        return root / entry.dataset / entry.file

    def _keep(self, entry: DataFile, content: bytes) -> bool:
        """Store the content if it is the registered file's."""
        sound = hashlib.sha256(content).hexdigest() == entry.sha256
        if sound:
            write_bytes(self._place_for(entry), content)
        return sound

    def _unpack(self, archive: Path, dataset: str) -> None:
        """Take out the registered files that are absent. Publishers repack their archives, so
        each file is verified, and not the archive."""
        wanted = {e.file: e for e in data_files(dataset) if self._on_disk(e) is None}
        try:
            for name, read in archives.members(archive):
                if name in wanted and self._keep(wanted[name], read()):
                    del wanted[name]
        except archives.UNREADABLE:
            return  # The caller finds its file absent, and says so.

    def _addresses(self, entry: DataFile) -> Iterator[str]:
        if self.mirror:
            yield f"{self.mirror}/{quote(entry.dataset)}/{quote(entry.file)}"
        yield from filter(None, (entry.archive_url, entry.mirror_url))

    def _download(self, entry: DataFile) -> Path:
        if not entry.address:
            raise MissingDataError(f"{entry.file} is not in {self.root / entry.dataset}.")
        if self.offline:
            raise self._missing(entry, "downloads are off")
        if entry.dataset not in self._announced:
            self._announced.add(entry.dataset)
            skip = _WAYS_TO_SKIP.get(entry.dataset, "--offline downloads nothing")
            say(f"{entry.dataset} is about {SIZES_MB[entry.dataset]} MB in all; {skip}.")
        causes = []
        for url in self._addresses(entry):
            if url not in self._failures:
                try:
                    return self._fetch(entry, url)
                except DownloadError as error:
                    self._failures[url] = str(error)
            causes.append(f"{urlsplit(without_password(url)).netloc}: {self._failures[url]}")
        raise self._missing(entry, f"its download failed ({'; '.join(causes)})")

    def _fetch(self, entry: DataFile, url: str) -> Path:
        with tempfile.TemporaryDirectory() as scratch:
            download = Path(scratch) / "download"
            fetch(url, download)
            if url == entry.archive_url:
                self._unpack(download, entry.dataset)
                cause = "not an archive that holds the file with its registered SHA-256"
            else:
                self._keep(entry, download.read_bytes())
                cause = _ALTERED
        if not self._place_for(entry).is_file():
            raise DownloadError(cause)
        return self._place_for(entry)

    def _missing(self, entry: DataFile, cause: str) -> MissingDataError:
        unreadable = [str(path) for path, names in self._archives.items() if names is None]
        return MissingDataError(
            f"{entry.file} is not in {self.root}, and {cause}. In a browser, open "
            f"{PAGES[entry.dataset]} and download {entry.archive_url or 'it as a zip'} into "
            f"{self.root / entry.dataset} (there is no need to unpack it)."
            + (f" {unreadable[0]} is damaged or unfinished." if unreadable else "")
        )
