"""Where one run of a paper writes, by how it differs from the committed one."""

import hashlib
from pathlib import Path

from common.experiment import results
from common.experiment.base import Experiment
from common.experiment.destination import Destination, choose_destination, in_trials, project_folder
from common.settings import in_words
from common.support.errors import InputError
from common.sweeps.store import ModelStore


def files_of(paper: type[Experiment]) -> list[str]:
    tables = (results.COMPARISON, results.CLAIMS, results.OBSERVATIONS, results.TRIED)
    figures = ("figure[0-9][0-9]*.png", "open_settings.png")
    return [*tables, *(layout.file for layout in paper.layouts), *figures, *paper.further_files]


def has_edited_code(experiment: Experiment) -> bool:
    """Whether its settings or its networks, in the code, are not those of the committed results."""
    official = project_folder(f"results/{experiment.name}")
    store = ModelStore(experiment.folder() / "models")
    if not (experiment.has_studies and (official / results.RECORD).exists()):
        return False
    record = results.read_run_record(official)
    if not experiment.data.checksums().items() <= record.get("data_checksums", {}).items():
        return False  # Other data has other keys.
    firsts = {job.name: job for job in experiment.jobs().values() if job.seed == 0}
    recorded = [job for job in firsts.values() if job.label in record["models"]]
    try:
        return any(
            job.key != record["models"][job.label]["key"]
            or (store.has(job) and not store.shipped_model(job))
            for job in recorded
        )
    except InputError:  # A damaged model is told of, or trained again, in its turn.
        return False


def _suffix(experiment: Experiment, seeds: int | None) -> str:
    changes = in_words(dict(sorted(experiment.changes.items())))
    if len(changes) > 40 or set(changes) & set(r'/\:*?"<>|'):
        changes = f"set-{hashlib.sha256(changes.encode()).hexdigest()[:8]}"
    return f"-{seeds}-seeds" * bool(seeds) + f"-{changes}".replace(" ", "-") * bool(changes)


def trial_folder(experiment: Experiment, seeds: int | None) -> Path:
    return in_trials(
        experiment.name, experiment.data, experiment.budget, _suffix(experiment, seeds)
    )


def destination_of(
    experiment: Experiment, out: Path | None, seeds: int | None, is_edited: bool
) -> Destination:
    unusual = "" if experiment.has_usual_seeds else "has other seeds than the stored models"
    if is_edited:
        unusual = "has other settings or networks in its code than the stored models"
    if experiment.changes:
        if out and out.resolve().is_relative_to(project_folder("results")):
            raise InputError(f"A run with --set cannot write to {out}, inside results/.")
        unusual = f"changes {in_words(dict(sorted(experiment.changes.items())))}"
    about = experiment.name, experiment.data, experiment.budget
    found = choose_destination(*about, out, unusual, _suffix(experiment, seeds))
    found.files.require_free(files_of(type(experiment)))
    return found
