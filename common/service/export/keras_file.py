"""A model's network as `model.keras`."""

import json
import tempfile
import zipfile
from pathlib import Path
from typing import Any

from common.estimators.base import Estimator
from common.estimators.networked import KERAS_NAME


def ours(path: Path) -> list[str]:
    """One that has been compiled since may hold a user's further training."""
    with zipfile.ZipFile(path) as archive:
        saved = json.loads(archive.read("config.json"))
    is_ours = saved["config"]["name"].startswith(KERAS_NAME) and not saved.get("compile_config")
    return [path.name] if is_ours else []


def files(model: Estimator[Any], name: str) -> dict[str, bytes]:
    with tempfile.TemporaryDirectory() as scratch:
        model.keras_model().save(path := Path(scratch, "model.keras"))
        return {name: path.read_bytes()}
