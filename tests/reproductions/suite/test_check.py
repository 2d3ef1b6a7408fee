"""The check can fail: each planted fault does fail it."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from common.datasets.folder import DataFolder
from common.datasets.registry import INR
from common.datasets.sources import MeasuredData
from common.estimators.model_files import ModelFiles
from common.experiment import drift
from common.experiment.comparison import COLUMNS, read_table
from common.experiment.upgrade import upgrade
from common.support.errors import InputError
from reproductions.suite import check, registry

RESULTS = Path(__file__).parents[3] / "results"
PAPER = "li2023"


def faults_of(paper=None):
    return check.check_paper(
        paper or registry.paper(PAPER), RESULTS, DataFolder.choose(), False, None, 1
    ).faults


def flipped_current(run):
    log = run.measurements
    return replace(run, measurements=replace(log, current_a=-log.current_a))


def shifted_label(run):
    return replace(run, soc=run.soc + 0.01)


@pytest.mark.measured
@pytest.mark.parametrize("spoil", [flipped_current, shifted_label])
@pytest.mark.slow
def test_a_fault_in_the_loader_fails(monkeypatch, spoil):
    load = MeasuredData.inr
    monkeypatch.setattr(MeasuredData, "inr", lambda *arguments: spoil(load(*arguments)))
    stored = list((registry.paper_folder(PAPER) / "models").iterdir())
    assert len({fault for fault in faults_of() if "on other data" in fault}) == len(stored)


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
    files.card.pop("behaviour", None)  # That would give it away before any row does.
    files.write(folder)
    faults = [fault for fault in faults_of(paper) if fault.startswith("table")]
    assert len(faults) == 2 and all(fault.startswith("table 2, LSTM, ") for fault in faults)


@pytest.mark.measured
def test_a_missing_model_fails(copied):
    paper, folder = copied
    shutil.rmtree(folder)
    (missing,) = faults_of(paper)
    assert "lstm-sgd-step3-seed0" in missing


@pytest.mark.measured
def test_a_miss_taken_off_its_list_fails_and_the_table_reaches_the_jobs_summary(
    copied, command, tmp_path, monkeypatch
):
    paper, _ = copied
    listed = paper.folder() / "known_misses.csv"
    header, removed, *kept = listed.read_text(encoding="utf-8").splitlines(keepends=True)
    listed.write_text("".join([header, *kept]), encoding="utf-8")
    (summary := tmp_path / "summary.md").write_text("An earlier step\n")
    monkeypatch.setenv("GITHUB_STEP_SUMMARY", str(summary))
    monkeypatch.setattr(registry, "paper", lambda _: paper)
    options = ("--results", RESULTS, "--no-train", "--jobs", 1)
    lines = command("check", PAPER, *options, status=1).stdout.splitlines()
    (failed,) = (number for number, line in enumerate(lines) if line.startswith("FAILED"))
    assert lines[failed + 1].split(",")[:6] == removed.split(",")[:6]
    (row,) = (line for line in lines if line.startswith(f"| {PAPER} |"))
    assert row.endswith("| 0.98 | 1.07 | met |")
    assert {"An earlier step", row, lines[-1]} <= set(summary.read_text().splitlines())


def test_a_sentence_that_rests_on_a_changed_verdict_fails(tmp_path):
    folder = shutil.copytree(RESULTS / PAPER, tmp_path / PAPER)
    assert check._sentence_faults(registry.paper(PAPER), folder) == []
    edit(folder / "claims.csv", "holds", "no")
    (fault,) = check._sentence_faults(registry.paper(PAPER), folder)
    assert "findings.md.jinja" in fault


def edit(path, column, value):
    rows = read_table(path, [column])
    rows.loc[0, column] = value(rows.loc[0, column]) if callable(value) else value
    rows.to_csv(path, index=False)


@pytest.mark.measured
@pytest.mark.posix
@pytest.mark.slow
def test_edited_results_exit_1_and_rows_without_data_are_listed(tmp_path, command):
    shutil.copytree(RESULTS, tmp_path / "results")
    folder = tmp_path / "results" / "zeng2023"
    rows = read_table(folder / "comparison.csv", COLUMNS)
    rows.loc[4, "reproduced"] = str(float(rows.loc[4, "reproduced"]) + 0.0003)
    rows.loc[5, "epochs"], rows.loc[6, "seeds"], rows.loc[7, "basis"] = "400", "50", "as-printed"
    rows.to_csv(folder / "comparison.csv", index=False)
    edit(folder / "claims.csv", "holds", {"yes": "no", "no": "yes"}.get)
    claims = read_table(folder / "claims.csv", ["ratio"])
    gains = claims.index[claims["published_ratio"] != ""]
    claims.loc[gains[0], "ratio_high"] = str(1.01 * float(claims.loc[gains[0], "ratio_high"]))
    claims.loc[gains[1], "as_large"] = "no"
    claims.to_csv(folder / "claims.csv", index=False)
    edit(folder / "sensitivity.csv", "value", lambda value: str(float(value) + 0.03))
    for name in ("table4.md", "figure07.png"):
        (folder / name).unlink()
    record = json.loads((folder / "run.json").read_text())
    (folder / "run.json").write_text(json.dumps(record | {"seeds": list(range(50))}))
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / INR).symlink_to(DataFolder.choose().root / INR)

    options = ("--results", "results", "--data-dir", "data", "--no-train")
    lines = command("check", "zeng2023", "javid2021", *options, status=1).stdout.splitlines()
    planted = (
        *("table 3, UKF, DST to DST, 0 °C, rmse: moved", "epochs moved", "seeds moved"),
        *("basis moved", "holds moved", "ratio_high moved", "as_large moved"),
        *("value moved", "table3.md does not follow"),
        *("table4.md does not exist", "run.json: seeds", "figure07.png does not exist"),
    )
    failed = [line for line in lines if line.startswith("FAILED")]
    assert all(words in line for words, line in zip(planted, failed, strict=True))
    unchecked = [line for line in lines if line.startswith("NOT CHECKED")]
    assert sum("zeng2023: table text" in line for line in unchecked) == 3
    assert sum("javid2021: all of its rows" in line for line in unchecked) == 1


@pytest.mark.parametrize("value", ["x", "nan", "inf"])
def test_a_committed_value_that_is_no_number_is_named(tmp_path, value):
    path = shutil.copy(RESULTS / PAPER / "comparison.csv", tmp_path / "comparison.csv")
    edit(path, "reproduced", value)
    with pytest.raises(InputError, match="row 2: reproduced is not a valid number"):
        upgrade(path)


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
        (row("1", "matches", seeds="5"), row("1", "matches", seeds="1"), False, "seeds moved"),
        (
            row("1", "matches", note="1.51 % off"),
            row("1", "matches", note="1.52 % off"),
            False,
            None,
        ),
        (
            row("1", "matches", note="1.5 % off"),
            row("1", "matches", note="1.6 % off"),
            False,
            "note",
        ),
        (row("1", "matches", published="1.1"), row("1", "matches"), False, "published value"),
        (row("1", "matches")[:0], row("1", "matches"), False, "missing"),
        (row("1", "matches"), row("", "not run"), False, "now 'not run'"),
    ],
)
def test_what_counts_as_a_fault(committed, recomputed, strict, fault):
    found = drift.table_faults("comparison.csv", committed, recomputed, strict)
    assert len(found) == bool(fault) and all(fault in line for line in found)
