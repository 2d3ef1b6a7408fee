"""The one way to score a variant of a paper. Its scores are stored, and its weights are not."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from common.experiment.claims import LEAST_SEEDS
from common.measurements import Array
from common.support.errors import InputError
from common.support.files import write_text
from common.support.progress import tracked
from common.sweeps.job import Job

FILE = "scores.json"
FORMAT_VERSION = 1
# What was measured of one model, by name. It is empty if the training diverged.
Scores = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Variant:
    job: Job
    # From the trained model to numbers, or to lists and dicts of them.
    measure: Callable[[Any], Scores]


def _rounded(scores: Any) -> Any:
    """As they are stored, so that a run gives the same tables with new scores as with those."""
    if isinstance(scores, Mapping):
        return {str(name): _rounded(value) for name, value in scores.items()}
    if isinstance(scores, list | tuple):
        return list(map(_rounded, scores))
    return float(f"{scores:.6g}")


def _read(path: Path) -> dict[tuple[str, str], Scores]:
    """By the variant's name and its model's key."""
    try:
        stored = json.loads(path.read_bytes())
        if stored["format_version"] != FORMAT_VERSION:
            raise InputError(f"{path} is not of format version {FORMAT_VERSION}.")
        return {(name, entry["key"]): entry["scores"] for name, entry in stored["jobs"].items()}
    except (KeyError, TypeError, AttributeError, json.JSONDecodeError) as error:
        raise InputError(f"{path} is damaged ({error}). Restore it, or pass --retrain.") from error


class Scorer:
    """`train` is called for the variants that have no stored scores. It gives None for a job that
    diverged."""

    def __init__(
        self, paper_folder: Path, train: Callable[[Sequence[Job]], Sequence[Any]], retrain: bool
    ) -> None:
        self._path, self._train = paper_folder / FILE, train
        self._stored = _read(self._path) if self._path.exists() and not retrain else {}
        self.used: dict[tuple[str, str], Scores] = {}

    def __call__(self, variants: Mapping[str, Variant]) -> dict[str, Scores]:
        keys = {name: (name, variant.job.key) for name, variant in variants.items()}
        found = {name: self._stored.get(key, {}) for name, key in keys.items()}
        if new := [name for name, key in keys.items() if key not in self._stored]:
            models = self._train([variants[name].job for name in new])
            for name, model in zip(tracked(new, "Scoring variants"), models, strict=True):
                found[name] = _rounded(variants[name].measure(model) if model else {})
        self.used |= {keys[name]: scores for name, scores in found.items()}
        return found

    def over_seeds(
        self, variants: Mapping[str, Callable[[int], Variant]]
    ) -> dict[str, dict[str, Array]]:
        """Each of `variants` takes the seed. By name and measure, the values of those seeds that
        did not diverge."""
        names = {name: [f"{name}, seed {seed}" for seed in range(LEAST_SEEDS)] for name in variants}
        found = self({n: variants[name](s) for name in names for s, n in enumerate(names[name])})
        trained = {name: [found[n] for n in own if found[n]] for name, own in names.items()}
        return {
            name: {measure: np.array([each[measure] for each in own]) for measure in own[0]}
            for name, own in trained.items()
        }

    def store(self) -> None:
        """A line for each variant, so that a change to one shows as one line."""
        if self.used and self.used != self._stored:
            entries = ({name: {"key": key, "scores": s}} for (name, key), s in self.used.items())
            lines = ",\n".join(json.dumps(entry, ensure_ascii=False)[1:-1] for entry in entries)
            head = f'"format_version": {FORMAT_VERSION}, "jobs"'
            write_text(self._path, f"{{{head}: {{\n{lines}\n}}}}\n")
