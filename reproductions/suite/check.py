"""The `check` command: the models and the data must give the committed and the published errors."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from common.datasets.folder import DataFolder
from common.datasets.registry import A123, data_files
from common.datasets.sources import A123Files, MeasuredData
from common.experiment.answer import has_own_words, written
from common.experiment.base import Experiment
from common.experiment.comparison import places
from common.experiment.destination import project_folder
from common.experiment.drift import Recomputed
from common.experiment.record import run_identity
from common.experiment.results import (
    COMPARISON,
    RECORD,
    RESULTS_FORMAT_VERSION,
    read_run_record,
    result_tables,
)
from common.experiment.stored import PaperResults
from common.experiment.upgrade import COMPARABLE, upgrade, version_and_seeds
from common.experiment.variants import FILE, Scorer
from common.support.errors import InputError, MissingDataError
from common.sweeps.dispatch import open_pool
from common.sweeps.job import Job
from common.sweeps.pools import Pool, core_count
from common.sweeps.store import ModelStore
from reproductions.suite import headlines, known_misses, registry
from reproductions.suite.fresh_training import FreshTraining
from reproductions.suite.headlines import HeadlineError


@dataclass
class Checked:
    faults: list[str] = field(default_factory=list)
    # The rows, or the whole paper, whose data is absent.
    unchecked: list[str] = field(default_factory=list)
    # Why nothing could be checked, if so.
    no_data: str = ""
    headline: HeadlineError | None = None
    training: FreshTraining | None = None


def _a123_files(folder: DataFolder, record: dict[str, Any] | None) -> A123Files:
    """The A123 files that the results came from, or "none" unless all of those are at hand."""
    used = [
        entry
        for entry in data_files(A123)
        if (entry.file in record.get("data_checksums", ()) if record else not entry.archive_url)
    ]
    if not (used and all(map(folder.locate, used))):
        return "none"
    return "any" if any(entry.archive_url for entry in used) else "extracts"


def _stored_models(experiment: Experiment) -> tuple[dict[Any, Any], list[str]]:
    """Only what ships counts: a copy in this machine's cache would hide a missing model."""
    store, models, faults = ModelStore(experiment.folder() / "models"), {}, []
    for name, job in experiment.jobs().items():
        path = store.shipped_path(job)
        if path is None or not path.exists():
            faults.append(
                f"the stored model {job.label} (key {job.key}) is missing, or was trained on other "
                "data or settings"
            )
            continue
        try:
            if model := store.shipped_model(job):
                models[name] = model
            else:
                faults.append(f"the stored model {job.label} was trained with other code")
        except InputError as error:
            faults.append(str(error))
    return models, faults


def _refuse_to_train(jobs: Sequence[Job]) -> Sequence[Any]:
    raise InputError(f"{FILE} lacks a variant of {jobs[0].label}. Run the paper again.")


def _against_committed(
    recomputed: Recomputed, stored: Path, version: int, strict: bool, checked: Checked
) -> None:
    # A user may keep a comparison alone, apart from the checkout's results.
    alone = len(list(stored.iterdir())) == 1
    alone &= stored.parent.resolve() != project_folder("results")
    if (is_earlier := version < RESULTS_FORMAT_VERSION) or alone:
        comparison = recomputed.tables[COMPARISON]
        tables = {COMPARISON: comparison[COMPARABLE] if is_earlier else comparison}
        recomputed = replace(recomputed, tables=tables)
        checked.faults += recomputed.file_faults(stored, COMPARISON, strict)
        why = f"is of results format {version}" if is_earlier else "holds nothing else"
        checked.unchecked.append(f"any file but {COMPARISON}, as {stored} {why}")
    else:
        checked.faults += recomputed.faults(stored, strict)
    with contextlib.suppress(InputError):  # A file that cannot be read is a fault already.
        absent = recomputed.unchecked(stored)
        checked.unchecked += [f"{row} (not comparable: other or no A123 files)" for row in absent]


def _sentence_faults(paper: type[Experiment], stored: Path) -> list[str]:
    """Our words on a paper rest on verdicts, which new results may have changed."""
    try:
        if has_own_words(results := PaperResults.read(paper.name, paper.folder(), stored)):
            written(results)
    except InputError as error:
        return [str(error)]
    return []


def check_paper(
    paper: type[Experiment],
    results: Path,
    folder: DataFolder,
    strict: bool,
    pool: Pool | None,
    workers: int,
) -> Checked:
    """Prints what was checked. With a `pool`, it leaves a training from nothing running there."""
    stored, checked = results / paper.name, Checked()
    record, version, seeds = None, RESULTS_FORMAT_VERSION, None
    try:
        committed = upgrade(stored / COMPARISON)
        record = read_run_record(stored) if (stored / RECORD).exists() else None
        version, seeds = version_and_seeds(committed, record)
    except InputError as error:
        checked.faults.append(str(error))
    a123_files = _a123_files(folder, record)
    folder.used.clear()
    try:
        experiment = paper(MeasuredData(folder, a123_files), "standard", seeds, workers)
    except MissingDataError as error:
        return Checked(checked.faults, [f"all of its rows, as {error}"], str(error))
    experiment.models, unusable = _stored_models(experiment)
    if faults := checked.faults + unusable:
        return Checked(faults)
    if pool:
        checked.training = FreshTraining(paper.name, experiment.trial(), pool)

    scores = experiment.scores(places(paper.folder(), {}))
    try:
        scorer = Scorer(paper.folder(), _refuse_to_train, retrain=False)
        findings = experiment.findings(scores, scorer)
    except InputError as error:
        return Checked([str(error)])
    tables = result_tables(paper.name, paper.folder(), findings, "measured", "standard")
    identity = run_identity(experiment, findings)
    recomputed = Recomputed(tables, identity, lacking="A123" * (a123_files == "none"))
    comparison = tables[COMPARISON]
    print(
        f"{paper.name}: recomputed {(comparison['reproduced'] != '').sum()} numbers, "
        f"{len(findings.claims)} claims and {len(findings.tried)} variants' scores from "
        f"{len(experiment.models)} stored models and the scores of {len(scorer.used)} others",
        flush=True,
    )
    _against_committed(recomputed, stored, version, strict, checked)
    if record and not checked.faults:
        checked.faults += _sentence_faults(paper, stored)
    known, faults = known_misses.judge(paper.folder(), comparison, recomputed.lacks_data)
    if experiment.has_usual_seeds:
        checked.faults += faults
    else:
        checked.unchecked.append(f"{known_misses.FILE}, as {stored} is of other seeds")
    checked.headline = HeadlineError.of(paper.headline, comparison, known)
    return checked


def _show(found: dict[str, Checked]) -> bool:
    """Returns whether the check passed."""
    faults = [f"FAILED {name}: {fault}" for name, c in found.items() for fault in c.faults]
    unchecked = [f"NOT CHECKED {name}: {row}" for name, c in found.items() for row in c.unchecked]
    passed = "The check passed" + ", apart from what is listed as not checked" * bool(unchecked)
    ending = f"The check failed: {len(faults)} fault(s)." if faults else f"{passed}."
    table = headlines.table({name: checked.headline for name, checked in found.items()})
    print("", table, *unchecked, *faults, ending, sep="\n")
    headlines.add_to_job_summary(f"{table}\n{ending}\n")
    return not faults


def run_check(
    names: Sequence[str],
    results: Path | None,
    folder: DataFolder,
    strict: bool,
    train: bool,
    jobs: int | None,
) -> bool:
    papers = {name: registry.paper(name) for name in names}
    results = results or project_folder("results")
    if not results.is_dir():
        raise InputError(f"{results} is not a folder. Name the committed results with --results.")
    workers = jobs or core_count()
    pool = open_pool(workers, jobs, None, ())
    try:
        found = {
            name: check_paper(paper, results, folder, strict, pool if train else None, workers)
            for name, paper in papers.items()
        }
        for name, checked in found.items():
            if checked.training and checked.headline:
                outcome = checked.training.outcome(checked.headline)
                print(f"{name}: {outcome.in_words}", flush=True)
                checked.faults += [outcome.in_words] * (not outcome.passed)
    finally:
        pool.close([])
    if all(checked.no_data for checked in found.values()):
        raise InputError(f"The check needs the measured data. {found[names[0]].no_data}")
    return _show(found)
