"""The built-in entrants' jobs, and a user's own estimator."""

import importlib
import sys
from pathlib import Path
from typing import Any

from common.errors import InputError
from common.sweeps.job import Job
from reproductions.suite import registry
from reproductions.suite.benchmark.protocol import Fold

# The nominal training time of each network in each fold, on one core.
CORE_SECONDS = {"quick": 5, "standard": 150}


def job_for(name: str, fold: Fold, budget: str) -> Job:
    method = registry.method(name)
    settings = method._settings_within(CORE_SECONDS[budget])
    return Job(f"{name}-{fold.dataset}-{fold.name}", method, settings, 0, fold.train)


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
