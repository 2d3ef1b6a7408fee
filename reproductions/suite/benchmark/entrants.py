"""The built-in entrants' jobs, and a user's own estimator."""

import importlib
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from common.errors import InputError
from common.sweeps.job import Job
from reproductions.suite import registry
from reproductions.suite.benchmark.protocol import Fold

# The nominal training time of each network in each fold, on one core.
CORE_SECONDS = {"quick": 5, "standard": 150}
_CHEAP_S, _SEEDS = 60, 3


def jobs_for(name: str, fold: Fold, budget: str) -> list[Job]:
    """Three seeds for a network that nominally trains in under a minute, and otherwise one."""
    method = registry.method(name)
    settings = method.settings_within(CORE_SECONDS[budget])
    job = Job(f"{name}-{fold.dataset}-{fold.name}", method, settings, 0, fold.train)
    is_cheap = budget == "standard" and method.update_cost_s and job.cost_s() < _CHEAP_S
    return [replace(job, seed=seed) for seed in range(_SEEDS if is_cheap else 1)]


def import_estimator(reference: str) -> type:
    """The class that `package.module:Class` names. The current folder is searched too."""
    module_name, _, class_name = reference.partition(":")
    if not (module_name and class_name) or module_name.startswith("."):
        raise InputError(f"--estimator takes package.module:Class, not {reference!r}.")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        found: Any = getattr(importlib.import_module(module_name), class_name)
    except (ImportError, AttributeError, SyntaxError) as error:
        raise InputError(f"--estimator {reference}: {error}.") from error
    if not isinstance(found, type):
        raise InputError(f"--estimator {reference} is not a class.")
    for needed in ("fit", "estimate"):
        if not callable(getattr(found, needed, None)):
            raise InputError(f"--estimator {reference} has no {needed}() method.")
    return found
