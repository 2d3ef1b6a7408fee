"""A model's network as `model.keras`."""

import contextlib
import json
import tempfile
import zipfile
from pathlib import Path
from typing import Any

from common.estimators.base import Estimator
from common.estimators.networked import KERAS_NAME
from common.support.file_sets import FileSet

FILE = "model.keras"


def keras_set(path: Path) -> FileSet:
    def ours(_: Path) -> list[str]:
        """One that has been compiled since may hold a user's further training."""
        unreadable = (OSError, zipfile.BadZipFile, LookupError, TypeError, ValueError)
        with contextlib.suppress(*unreadable), zipfile.ZipFile(path) as archive:
            saved = json.loads(archive.read("config.json"))
            if saved["config"]["name"].startswith(KERAS_NAME) and not saved.get("compile_config"):
                return [path.name]
        return []

    return FileSet(path.parent, path.name, ours)


def keras_files(model: Estimator[Any], name: str) -> dict[str, bytes]:
    with tempfile.TemporaryDirectory() as scratch:
        model.keras_model().save(path := Path(scratch) / FILE)
        return {name: path.read_bytes()}
