"""Trained models by key: those that ship with the package, then those in the user's cache."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from common.estimators.base import Estimator
from common.estimators.model_files import CARD, ModelFiles
from common.support.console import say
from common.support.errors import InputError
from common.support.files import cache_folder
from common.sweeps import likeness
from common.sweeps.job import Job


def _if_as_stored(job: Job, files: ModelFiles) -> Estimator[Any] | None:
    """The files are sound, so weights that do not fit mean that the network has been edited."""
    try:
        model = job.method.from_files(files)
        return model if likeness.is_as_stored(model, files.card) else None
    except (InputError, ValueError):
        return None


@dataclass(frozen=True)
class ModelStore:
    shipped: Path | None
    # New models join the shipped ones. Otherwise they go to the cache.
    publish: bool = False

    def shipped_path(self, job: Job) -> Path | None:
        return self.shipped / f"{job.label}-{job.key}" if self.shipped else None

    def _cached_path(self, job: Job) -> Path:
        return cache_folder() / "models" / job.key

    def _shipped_paths(self, job: Job) -> list[Path]:
        """By its key alone, as a study may ask for a table's model under another name."""
        return list(self.shipped.glob(f"*-{job.key}")) if self.shipped else []

    def shipped_model(self, job: Job) -> Estimator[Any] | None:
        """None if there is none, or if the method's code has changed since its training."""
        for path in self._shipped_paths(job):
            try:
                return _if_as_stored(job, ModelFiles.read(path))
            except InputError as error:
                raise InputError(f"{error} Restore it, or pass --retrain.") from error
        return None

    def find(self, job: Job) -> Estimator[Any] | None:
        if model := self.shipped_model(job):
            return model
        if not self._cached_path(job).exists():
            return None
        try:
            files = ModelFiles.read(self._cached_path(job))
        except InputError as error:
            say(f"{error} It will be trained again.")
            return None
        model = _if_as_stored(job, files)
        if model and self.publish:
            self.put(job, files)
        return model

    def has(self, job: Job) -> bool:
        return any(self._shipped_paths(job)) or self._cached_path(job).exists()

    def shipped_training_s(self, cell: str) -> float:
        """How long one core took to train the shipped models of this cell."""
        paths = self.shipped.glob(f"*/{CARD}") if self.shipped else ()
        cards = (json.loads(path.read_bytes()) for path in paths)
        return sum(card["training_cpu_s"] for card in cards if card["trained_on"]["cell"] == cell)

    def put(self, job: Job, files: ModelFiles) -> None:
        if found := likeness.behaviour(job.method.from_files(files)):
            files = ModelFiles(files.card | {likeness.FIELD: found}, files.arrays)
        shipped = self.shipped_path(job)
        folder = shipped if self.publish and shipped else self._cached_path(job)
        files.write(folder, is_our_folder=True)
