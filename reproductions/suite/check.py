"""The `check` command: stored models and measured data must still give the committed results."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from common.datasets.folder import DataFolder
from common.datasets.registry import A123, data_files
from common.datasets.sources import MeasuredData
from common.errors import InputError, MissingDataError, TrainingError
from common.experiment.base import Experiment
from common.experiment.comparison import COLUMNS, KEY, compare, read_table
from common.experiment.results import read_run_record
from common.experiment.runner import project_folder
from common.metrics import rmse
from common.sweeps.pools import core_count
from common.sweeps.store import ModelStore
from reproductions.suite import drift, registry

_FROM_EXTRACTS = {"data_checksums": [e.file for e in data_files(A123) if not e.archive_url]}


def _has_same_a123(folder: DataFolder, recorded: dict[str, Any]) -> bool:
    """Whether the A123 files at hand are those that the committed results came from."""
    used = [entry for entry in data_files(A123) if entry.file in recorded["data_checksums"]]
    official = [entry for entry in data_files(A123) if entry.archive_url and entry not in used]
    from_extracts = not all(entry.archive_url for entry in used)
    return all(map(folder.locate, used)) and not (
        from_extracts and any(map(folder.locate, official))
    )


def _stored_models(experiment: Experiment) -> tuple[dict[Any, Any], list[str]]:
    """Only what ships counts: a copy in this machine's cache would hide a missing model."""
    store, models, faults = ModelStore(experiment.folder() / "models"), {}, []
    for name, job in experiment.jobs().items():
        path = store.shipped_path(job)
        if path is None or not path.exists():
            faults.append(f"the stored model {job.label} (key {job.key}) is missing")
            continue
        try:
            models[name] = job.method.load(path)
        except InputError as error:
            faults.append(str(error))
    return models, faults


def _trial_fault(experiment: Experiment) -> tuple[str, bool]:
    """Train from nothing, here and now. Returns what happened, and whether it is a fault."""
    trial = experiment.trial()
    try:
        model = trial.job.untrained().fit(trial.job.runs, aside=trial.job.aside)
    except TrainingError as error:
        return f"the brief training failed: {error}", True
    error_soc = rmse(model.estimate(trial.test.measurements), trial.test.soc)
    outcome = f"a brief training scores {error_soc:.2%} on {trial.test.name}"
    return f"{outcome} (limit {trial.rmse_limit:.1%})", not error_soc <= trial.rmse_limit


def check_paper(
    paper: type[Experiment],
    results: Path,
    folder: DataFolder,
    strict: bool,
    train: bool,
    workers: int,
) -> list[str]:
    """Prints what was checked, and returns the faults."""
    try:
        committed = read_table(results / paper.name / "comparison.csv", COLUMNS)
        # Users may keep a comparison alone. It then counts as made from the extracts.
        has_record = (results / paper.name / "run.json").exists()
        recorded = read_run_record(results / paper.name) if has_record else _FROM_EXTRACTS
        faults = []
    except InputError as error:
        recorded, faults = _FROM_EXTRACTS, [str(error)]
    comparable = _has_same_a123(folder, recorded)
    experiment = paper(MeasuredData(folder, comparable), "standard", paper.default_seeds, workers)
    models, unusable = _stored_models(experiment)
    faults += unusable
    if not faults:
        scores = experiment.evaluate(models).scores
        recomputed = compare(paper.name, paper.folder() / "published.csv", scores, "measured")
        if not comparable:
            skipped = recomputed["train"].str.startswith("A123") & (
                recomputed["verdict"] != "quoted"
            )
            for key in recomputed[skipped][KEY].itertuples(index=False):
                print(
                    f"{paper.name}: not comparable (other or no A123 files): {drift.row_name(key)}"
                )
            recomputed, committed = (
                t[~t["train"].str.startswith("A123")] for t in (recomputed, committed)
            )
        faults = drift.faults(committed, recomputed, strict)
        computed = (recomputed["reproduced"] != "").sum()
        print(f"{paper.name}: recomputed {computed} numbers from {len(models)} stored models")
    if train:
        outcome, failed = _trial_fault(experiment)
        print(f"{paper.name}: {outcome}")
        faults += [outcome] * failed
    return faults


def run_check(
    names: Sequence[str],
    results: Path | None,
    folder: DataFolder,
    strict: bool,
    train: bool,
    jobs: int | None,
) -> bool:
    papers = [registry.paper(name) for name in names]
    results = results or project_folder("results")
    if not results.is_dir():
        raise InputError(f"{results} is not a folder. Name the committed results with --results.")
    try:
        faults = [
            f"{paper.name}: {fault}"
            for paper in papers
            for fault in check_paper(paper, results, folder, strict, train, jobs or core_count())
        ]
    except MissingDataError as error:
        raise InputError(f"The check needs the measured data. {error}") from error
    for fault in faults:
        print(f"FAILED {fault}")
    print(f"The check failed: {len(faults)} fault(s)." if faults else "The check passed.")
    return not faults
