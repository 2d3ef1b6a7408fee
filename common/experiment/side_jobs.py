"""Trainings that answer a side question. Their scores are stored, and their weights are not."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from common.measurements import Array
from common.support.errors import InputError
from common.support.files import write_text
from common.sweeps.job import Job

FILE = "scores.json"
FORMAT_VERSION = 1
# What was measured of one model, by name. It is empty if the training diverged.
Scores = dict[str, Any]


@dataclass(frozen=True, eq=False)
class SideJob:
    job: Job
    # From the trained model to numbers, or to lists and dicts of them.
    measure: Callable[[Any], Scores]


def over_seeds(scores: Mapping[str, Scores], name: str, measure: str) -> Array:
    """One measure of the jobs that are called "`name`, seed 0", and so on."""
    found = [each[measure] for job, each in scores.items() if job.startswith(f"{name}, seed ")]
    return np.array(found)


def rounded(scores: Any) -> Any:
    """As they are stored, so that a run gives the same tables with new scores as with those."""
    if isinstance(scores, Mapping):
        return {str(name): rounded(value) for name, value in scores.items()}
    if isinstance(scores, list | tuple):
        return list(map(rounded, scores))
    return float(f"{scores:.6g}")


def read_scores(path: Path, wanted: Mapping[str, SideJob]) -> dict[str, Scores]:
    """Those of `wanted` that the file holds for the same model."""
    if not path.exists():
        return {}
    try:
        stored = json.loads(path.read_bytes())
        if stored["format_version"] != FORMAT_VERSION:
            raise InputError(f"{path} is not of format version {FORMAT_VERSION}.")
        entries = [(name, stored["jobs"].get(name)) for name in wanted]
        return {n: e["scores"] for n, e in entries if e and e["key"] == wanted[n].job.key}
    except (KeyError, TypeError, AttributeError, json.JSONDecodeError) as error:
        raise InputError(f"{path} is damaged ({error}). Restore it, or pass --retrain.") from error


def write_scores(path: Path, jobs: Mapping[str, SideJob], scores: Mapping[str, Scores]) -> None:
    """A line for each job, so that a change to one shows as one line."""
    entries = ((name, {"key": side.job.key, "scores": scores[name]}) for name, side in jobs.items())
    lines = ",\n".join(json.dumps(dict([entry]), ensure_ascii=False)[1:-1] for entry in entries)
    write_text(path, f'{{"format_version": {FORMAT_VERSION}, "jobs": {{\n{lines}\n}}}}\n')
