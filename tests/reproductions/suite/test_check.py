"""The check can fail: each planted fault does fail it."""

import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from common.datasets.folder import DataFolder
from common.datasets.registry import INR
from common.datasets.sources import MeasuredData
from common.estimators.model_files import ModelFiles
from common.experiment.comparison import COLUMNS, read_table
from common.networks.fitting import Trainer
from reproductions.suite import check, drift, registry

RESULTS = Path(__file__).parents[3] / "results"
PAPER = "li2023"


def faults_of(paper=None, train=False):
    return check.check_paper(
        paper or registry.paper(PAPER), RESULTS, DataFolder.choose(), False, train, 1
    )


def flipped_current(run):
    log = run.measurements
    return replace(run, measurements=replace(log, current_a=-log.current_a))


def shifted_label(run):
    return replace(run, soc=run.soc + 0.01)


@pytest.mark.measured
@pytest.mark.parametrize("spoil", [flipped_current, shifted_label])
def test_a_fault_in_the_loader_fails(monkeypatch, spoil):
    load = MeasuredData.inr
    monkeypatch.setattr(MeasuredData, "inr", lambda *arguments: spoil(load(*arguments)))
    assert sum("moved from" in fault for fault in faults_of()) >= 3


@pytest.fixture
def copied(tmp_path):
    """The paper, with its models in a folder that a test may change."""
    shutil.copytree(registry.paper_folder(PAPER), tmp_path, dirs_exist_ok=True)
    paper = type("Copy", (registry.paper(PAPER),), {"folder": classmethod(lambda _: tmp_path)})
    return paper, next((tmp_path / "models").glob("lstm-sgd-step3-seed0-*"))


@pytest.mark.measured
def test_a_changed_weight_fails_its_own_rows_and_no_others(copied):
    paper, folder = copied
    files = ModelFiles.read(folder)
    files.arrays[max(name for name in files.arrays if name.startswith("weight"))] += 0.05
    files.write(folder)
    faults = faults_of(paper)
    assert len(faults) == 2 and all(fault.startswith("table 2, LSTM, ") for fault in faults)


@pytest.mark.measured
def test_a_missing_model_and_broken_training_fail(copied, monkeypatch):
    paper, folder = copied
    shutil.rmtree(folder)
    monkeypatch.setattr("common.networks.fitting._trainer", Trainer)
    monkeypatch.setattr(Trainer, "_step", Trainer._loss)  # It no longer updates a weight.
    missing, trial = faults_of(paper, train=True)
    assert "lstm-sgd-step3-seed0" in missing and "brief training" in trial


@pytest.mark.measured
def test_an_edited_result_exits_1_and_a123_rows_need_their_files(tmp_path, command):
    shutil.copytree(RESULTS / "zeng2023", tmp_path / "results" / "zeng2023")
    path = tmp_path / "results" / "zeng2023" / "comparison.csv"
    rows = read_table(path, COLUMNS)
    rows.loc[4, "reproduced"] = str(float(rows.loc[4, "reproduced"]) + 0.0003)
    rows.to_csv(path, index=False)
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / INR).symlink_to(DataFolder.choose().root / INR)
    options = ("--results", "results", "--data-dir", "data", "--no-train")
    lines = command("check", "zeng2023", *options, status=1).stdout.splitlines()
    (failed,) = (line for line in lines if line.startswith("FAILED"))
    assert "table 3, UKF, DST to DST, 0 °C, rmse: moved" in failed
    assert sum("not comparable" in line for line in lines) == 3


def test_without_measured_data_it_exits_2(command, tmp_path):
    assert (
        "needs the measured data"
        in command("check", PAPER, "--data-dir", tmp_path, status=2).stderr
    )


def row(reproduced, verdict, **changes):
    fields = {"table": "2", "metric": "rmse", "unit": "%", "published": "1.0"}
    given = {"reproduced": reproduced, "verdict": verdict}
    return pd.DataFrame([dict.fromkeys(COLUMNS, "") | fields | given | changes])


@pytest.mark.parametrize(
    ("committed", "recomputed", "strict", "fault"),
    [
        (row("1.1", "matches"), row("1.119", "matches"), False, None),
        (row("1.1", "matches"), row("1.121", "matches"), False, "moved"),
        (row("1.249", "matches"), row("1.251", "worse"), False, "no longer meets"),
        (row("2", "worse"), row("2", "worse"), False, None),
        (row("2", "worse"), row("2", "worse"), True, "--strict"),
        (row("2", "better"), row("2", "worse"), False, "no longer meets"),
        (row("0.5", "matches"), row("0.5", "better"), False, "does not follow"),
        (row("nan", "matches"), row("1", "matches"), False, "moved"),
        (row("x", "matches"), row("1", "matches"), False, "not a valid number"),
        (row("1", "matches", published="1.1"), row("1", "matches"), False, "published value"),
        (row("1", "matches")[:0], row("1", "matches"), False, "missing"),
        (row("1", "matches"), row("", "not run"), False, "now 'not run'"),
    ],
)
def test_what_counts_as_a_fault(committed, recomputed, strict, fault):
    found = drift.faults(committed, recomputed, strict)
    assert len(found) == bool(fault) and all(fault in line for line in found)
