"""The one rule for a command that writes a folder.

It replaces or deletes only files that an earlier run of ours wrote there and nobody has changed
since, and never an input. At any moment the folder holds files of the old set or of the new one,
and never of both.
"""

import filecmp
import hashlib
import json
import os
import shutil
import uuid
import zipfile
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock

from common.support.console import say
from common.support.errors import InputError
from common.support.files import (
    partial_beside,
    require_not_read_only,
    require_writable_folder,
    same_file,
    sha256_of,
    whole_file,
    write_json,
)

CHECKSUMS, LOCK = ".soc-repro.json", ".soc-repro.lock"
_FORMAT_VERSION = 1


class _Entry(NamedTuple):
    # The record of the set that the file belongs to.
    set: str
    sha256: list[str]


@dataclass(frozen=True)
class FileSet:
    folder: Path
    # The file that is replaced between the others' removal and the new ones' arrival. If it
    # describes them, it does so even after a kill.
    record: str
    # The names in a folder that an earlier run wrote as such a set, told without `CHECKSUMS`.
    ours: Callable[[Path], Iterable[str]]
    # Off for a store of models, and wherever `ours` itself leaves out the edited files.
    keeps_checksums: bool = True

    def require_free(self, patterns: Iterable[str] = (), inputs: Iterable[Path] = ()) -> None:
        """Call it before any work. `patterns` match the names that the run may write."""
        require_writable_folder(self.folder)
        lock = self.folder / LOCK
        with FileLock(lock) if lock.exists() else nullcontext():
            names = {p.name for each in (self.record, *patterns) for p in self.folder.glob(each)}
            self._replaceable(names, list(inputs))

    @contextmanager
    def replaced(self) -> Iterator[Path]:
        """Yields an empty folder. If the block succeeds, its files take the old set's place. If
        they cannot, both sets are kept."""
        folder = self.folder.resolve()
        staging = partial_beside(folder / "set" if folder.is_dir() else folder)
        try:
            staging.mkdir(parents=True)
            yield staging
            new = {path.name: sha256_of(path) for path in staging.iterdir()}
            self._write_checksums(staging, {n: _Entry(self.record, [s]) for n, s in new.items()})
            try:
                if not folder.exists():
                    staging.rename(folder)
                    return
            except OSError:  # Another command has just made it.
                if not folder.is_dir():
                    raise
            with self._keeping_the_work(staging), FileLock(folder / LOCK):
                old = self._replaceable(new, [])
                self._record(old, new)
                self._exchange(old, new, staging)
        except OSError as error:
            if error.errno and str(staging) in str(error.filename or staging):
                raise OSError(error.errno, error.strerror, str(self.folder)) from error
            raise
        finally:
            shutil.rmtree(staging, ignore_errors=True)

    def _replaceable(self, names: Collection[str], inputs: list[Path]) -> set[str]:
        """The old set's unedited files. Raises if any other has one of these `names`."""
        folder, known = self.folder, self._read_checksums()
        listed = set(self.ours(folder)) if folder.is_dir() else set()
        listed |= {name for name, entry in known.items() if entry.set == self.record}
        # A record may have been edited, and must not lead out of its folder.
        old = {
            name
            for name in listed
            if Path(name).name == name and (path := folder / name).is_file()
            if not path.is_symlink() and (name not in known or is_one_of(path, known[name].sha256))
        }
        paths = list(filter(os.path.lexists, (folder / name for name in sorted({*names, *old}))))
        for path in paths:
            if any(same_file(path, given) for given in inputs):
                raise InputError(
                    f"Writing there would overwrite the input {path}. Choose another folder."
                )
        if others := [str(path) for path in paths if path.name not in old]:
            raise InputError(
                f"{', '.join(others)} would be lost, and soc-repro replaces only unchanged files "
                "of its own. Move or delete what is named, or choose another folder."
            )
        for path in paths:
            require_not_read_only(path)
        return old

    def _read_checksums(self) -> dict[str, _Entry]:
        path = self.folder / CHECKSUMS
        if not (self.keeps_checksums and path.is_file()):
            return {}
        try:
            files = json.loads(path.read_bytes())["files"]
            return {name: _Entry(each["set"], [*each["sha256"]]) for name, each in files.items()}
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise InputError(f"{path} is damaged. Delete it, and try again.") from error

    def _write_checksums(self, folder: Path, entries: dict[str, _Entry]) -> None:
        if self.keeps_checksums:
            files = {name: entries[name]._asdict() for name in sorted(entries)}
            write_json(folder / CHECKSUMS, {"format_version": _FORMAT_VERSION, "files": files})

    def _record(self, old: set[str], new: dict[str, str]) -> None:
        """A file's last checksum stays beside its next, as the exchange may be cut short."""
        folder, known = self.folder, self._read_checksums()
        last = {name: sha256_of(folder / name) for name in old}
        if self.keeps_checksums and any(last[n] != new.get(n) for n in old - known.keys()):
            path = folder / f"earlier-files-{uuid.uuid4().hex[:6]}.zip"
            with whole_file(path) as partial, zipfile.ZipFile(partial, "w") as archive:
                for name in sorted(old):
                    archive.writestr(name, (folder / name).read_bytes(), zipfile.ZIP_DEFLATED)
            say(f"Note: the old files have no checksums to show edits, so {path} keeps a copy.")
        entries = {name: entry for name, entry in known.items() if (folder / name).exists()}
        for name, sha in new.items():
            if name not in entries or sha not in entries[name].sha256:
                entries[name] = _Entry(self.record, [*dict.fromkeys([last.get(name, sha), sha])])
        self._write_checksums(folder, entries)

    def _exchange(self, old: set[str], new: Collection[str], staging: Path) -> None:
        """By renames alone, which are all taken back if one fails."""
        folder, aside = self.folder, partial_beside(self.folder / "old")
        # A file that belongs to both sets stays, as another command may be reading it.
        same, *_ = filecmp.cmpfiles(folder, staging, new, shallow=False)
        aside.mkdir()
        with ExitStack() as undo:
            undo.callback(self._remove_if_put_back, aside)
            for name in sorted(old - {*same}):
                if name == self.record:
                    shutil.copy2(folder / name, aside / name)
                    continue
                (folder / name).replace(aside / name)
                undo.callback((aside / name).replace, folder / name)
            for name in sorted({*new} - {*same}, key=lambda name: (name != self.record, name)):
                (staging / name).replace(folder / name)
                if name == self.record and name in old:
                    undo.callback((aside / name).replace, folder / name)
                    undo.callback(shutil.copy2, folder / name, staging / name)
                else:
                    undo.callback((folder / name).replace, staging / name)
            undo.pop_all()
        shutil.rmtree(aside, ignore_errors=True)

    def _remove_if_put_back(self, aside: Path) -> None:
        if {path.name for path in aside.iterdir()} <= {self.record}:
            shutil.rmtree(aside, ignore_errors=True)

    @contextmanager
    def _keeping_the_work(self, staging: Path) -> Iterator[None]:
        try:
            yield
        except (InputError, OSError) as error:
            kept = staging.rename(self.folder / f"new-files-{uuid.uuid4().hex[:6]}")
            where = f"The old files are as they were, and the new ones are in {kept}"
            if isinstance(error, InputError):
                raise InputError(f"{error} {where}.") from error
            hint = " Is it open in another program?" * isinstance(error, PermissionError)
            path = self.folder / Path(error.filename or "").name
            raise OSError(error.errno, f"{error.strerror}.{hint} {where}", str(path)) from error


def is_one_of(path: Path, checksums: Collection[str]) -> bool:
    """Git on Windows may have changed its line endings, which is no edit."""
    content = path.read_bytes()
    forms = (content, content.replace(b"\r\n", b"\n"))
    return any(hashlib.sha256(form).hexdigest() in checksums for form in forms)


def start_of(path: Path) -> str:
    """A file's first lines with single spaces, to tell whose it is. Empty if there is none."""
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        return " ".join(file.read(600).decode(errors="replace").split())


def beginning_with(starts: dict[str, str]) -> Callable[[Path], list[str]]:
    """`ours` for files that each begin in a way of their own. The keys are patterns of names."""
    return lambda folder: [
        path.name
        for pattern, start in starts.items()
        for path in folder.glob(pattern)
        if start_of(path).startswith(start)
    ]
