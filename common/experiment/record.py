"""`run.json`: what produced a folder of results."""

import dataclasses
import json
import platform
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil

from common.experiment.base import Experiment
from common.experiment.findings import Findings
from common.experiment.results import RESULTS_FORMAT_VERSION
from common.support import devices
from common.sweeps.pools import core_count

_PACKAGES = ("soc-repro", "tensorflow", "keras", "numpy", "scipy", "pandas", "scikit-learn")


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _processor() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = [line.split(":", 1)[1].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor()


def environment() -> dict[str, Any]:
    return {
        "format_version": RESULTS_FORMAT_VERSION,
        "versions": {"python": platform.python_version()} | {p: _version(p) for p in _PACKAGES},
        "hardware": {
            "system": f"{platform.system()} {platform.machine()}",
            "processor": _processor(),
            "gpu": devices.gpu_in_use() or None,
            "cores": core_count(),
            "memory_gib": round(psutil.virtual_memory().total / 2**30),
        },
    }


def run_identity(experiment: Experiment, findings: Findings) -> dict[str, Any]:
    """What was run, as JSON gives it back. The same models give the same on every machine."""
    models = {job: experiment.models[name] for name, job in experiment.jobs().items()}
    identity = {
        "format_version": RESULTS_FORMAT_VERSION,
        "paper": experiment.name,
        "title": experiment.title,
        "citation": experiment.citation,
        "cell": experiment.cell,
        "headline": dataclasses.asdict(experiment.headline),
        "data": experiment.data.kind,
        "budget": experiment.budget,
        "changes": experiment.changes,
        "seeds": sorted({model.seed for model in models.values()}),
        "data_checksums": experiment.data.checksums(),
        "tables": [dataclasses.asdict(layout) for layout in experiment.layouts],
        "claims": {name: c.claim for name, c in (findings.claims | findings.observations).items()},
        "models": {
            job.label: {"key": job.key, "cell": m.domain.cell, "training_cpu_s": m.training_s}
            for job, m in models.items()
        },
    }
    return dict(json.loads(json.dumps(identity)))
