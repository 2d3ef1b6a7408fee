"""Each paper end to end on the simulated cell."""

import dataclasses
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from common.experiment import destination, options, printing, runner
from common.experiment.base import load_experiment
from common.experiment.comparison import COLUMNS, KEY
from common.experiment.options import Options
from common.experiment.paper import Experiment, Findings, Score, Where
from common.experiment.runner import reproduce
from common.experiment.stored import PaperResults
from common.networks.network import Network
from reproductions.suite import registry
from reproductions.suite.report.build import write_report

RESULTS = Path(__file__).parents[2] / "results"
TABLE_NUMBERS = {"zhang2022": 156, "zeng2023": 69, "ni2020": 29, "li2023": 6, "javid2021": 51}


def published(paper):
    return pd.read_csv(registry.paper_folder(paper) / "published.csv", dtype={"table": str})


@pytest.mark.parametrize("paper", registry.PAPERS)
def test_every_table_number_is_listed_once(paper):
    rows = published(paper)
    assert (rows["table"] != "text").sum() == TABLE_NUMBERS[paper]
    assert not rows.duplicated(KEY).any()


def first_weights(architecture, training, validation, recipe, seed, checkpoint, start):
    """Stands in for the training loop, whose compilation is slow and is tested apart."""
    inputs, targets = training.gather(training.draw(np.random.default_rng(0))[:2])
    assert np.isfinite(inputs[0]).all() and np.isfinite(targets).all()
    curves = {name: [1.0] * recipe.epochs for name in ("loss", "validation_loss")}
    return Network(architecture, architecture.template().get_weights()), curves


def barely_trained(jobs, *_, **__):
    """Stands in for the workers, with small networks and one short epoch for each."""
    models = []
    for job in jobs:
        short = {"epochs": 1, "samples": 200, "degree": 2}
        short["units"] = (2,) if isinstance(getattr(job.settings, "units", 0), tuple) else 4
        changes = {name: value for name, value in short.items() if hasattr(job.settings, name)}
        settings = dataclasses.replace(job.settings, **changes)
        models.append(job.method(settings, job.seed).fit(job.runs, aside=job.aside))
    return models


@pytest.mark.parametrize("paper", registry.PAPERS)
@pytest.mark.slow
def test_without_data_a_paper_runs_on_the_simulated_cell_and_says_so(
    paper, tmp_path, monkeypatch, capfd
):
    monkeypatch.setattr(options, "obtain_models", barely_trained)
    monkeypatch.setattr("common.networks.regressors.fit_network", first_weights)
    out = reproduce(registry.paper(paper), Options(data_dir=tmp_path, out=tmp_path / "out", jobs=1))
    printed, messages = capfd.readouterr()
    before, _, after = printed.partition("Demonstration:")
    assert "| paper" in before and "stored results, not recomputed here" in before
    verdict = printing.verdict(
        PaperResults.read(paper, registry.paper_folder(paper), RESULTS / paper)
    )
    assert verdict in before and verdict in after and "simulated data" in after
    assert after.strip().endswith(verdict) and "No verdict" not in printed
    first = messages.splitlines()[1]
    assert first.startswith("No measured data") and "https://" in first and str(tmp_path) in first

    rows = pd.read_csv(out / "comparison.csv")
    assert list(rows) == COLUMNS and len(rows) == len(published(paper))
    lacking = rows.loc[rows["reproduced"].isna(), "test"].tolist()
    assert len(lacking) == (paper == "javid2021"), lacking  # No data has its A123 cell warming.
    assert rows["verdict"].isna().all() and (rows["data"] == "simulated").all()
    assert pd.read_csv(out / "claims.csv")["holds"].isna().all()
    assert all("Simulated data" in table.read_text() for table in out.glob("*.md"))
    figures = json.loads((out / "run.json").read_text())["figures"]
    assert set(figures) == {path.name for path in out.glob("*.png")}
    assert figures and all("simulated" in caption for caption in figures.values())


def test_an_installed_package_has_the_stored_answer_too(tmp_path, monkeypatch):
    monkeypatch.setattr(printing, "project_folder", lambda name: tmp_path / name)
    tables, verdict = printing.stored("li2023", registry.paper_folder("li2023"))
    assert not tables and "| 0.98 | 1.07 ● |" in verdict


def test_a_changed_run_says_so_and_leaves_results_alone(tmp_path, monkeypatch, command):
    seen = []
    monkeypatch.setattr(destination, "checkout_root", lambda: tmp_path)
    monkeypatch.setattr("common.networks.regressors.fit_network", first_weights)
    monkeypatch.setattr(
        options, "obtain_models", lambda jobs, *_, **__: seen.extend(jobs) or barely_trained(jobs)
    )
    changed = ("li2023", "--data", "simulated", "--set", "lstm_layers=1")
    assert "inside results/" in command(*changed, "--out", "results/x", status=2).stderr
    assert "Did you mean 'epochs'" in command(*changed, "--set", "epoch=1", status=2).stderr
    assert not seen
    shutil.copytree(RESULTS / "li2023", ours := tmp_path / "results" / "li2023")
    written = {path: path.stat().st_mtime_ns for path in ours.iterdir()}
    printed = command(*changed).stdout
    assert "changed to lstm_layers=1" in printed
    assert {job.settings.lstm_layers for job in seen} == {1, 0}  # One rival has no LSTM.
    (out,) = (tmp_path / "trials").iterdir()
    assert {path: path.stat().st_mtime_ns for path in ours.iterdir()} == written
    yours = pd.read_csv(out / "comparison.csv")["reproduced"][5]
    assert re.search(rf"\| 0\.98 +\| 1\.07 ● +\| {yours:.2f}\n", printed)
    assert json.loads((out / "run.json").read_text())["changes"] == {"lstm_layers": 1}
    assert set(pd.read_csv(out / "comparison.csv")["basis"]) == {"departed"}
    assert "changed to lstm_layers=1" in (out / "table2.md").read_text()


def test_a_paper_may_give_all_its_scores_at_once(tmp_path, monkeypatch, capfd):
    class AllAtOnce(load_experiment("examples.small_paper")):
        folder = classmethod(lambda _: RESULTS.parent / "examples" / "small_paper")
        score = Experiment.score

        def evaluate(self, models):
            errors = {"FUDS": 0.0123, "US06": 0.0456}
            places = {test: Where("1", "Network", "DST", test, 25, "rmse") for test in errors}
            return Findings([Score(places[test], [e], "filled-in") for test, e in errors.items()])

    monkeypatch.setattr(options, "obtain_models", barely_trained)
    monkeypatch.setattr("common.networks.regressors.fit_network", first_weights)
    out = reproduce(AllAtOnce, Options(data="simulated", out=tmp_path / "out"))
    assert pd.read_csv(out / "comparison.csv")["reproduced"].tolist() == [1.23, 4.56]
    assert re.search(r"US06 .* 4\.56", capfd.readouterr().out)


def test_insisting_on_measured_data_fails_without_it(command, tmp_path):
    done = command("zhang2022", "--data", "measured", "--data-dir", tmp_path, status=2)
    assert "https://" in done.stderr


@pytest.mark.measured
@pytest.mark.slow
def test_a_run_like_the_committed_one_rewrites_results_only_when_they_differ(
    tmp_path, monkeypatch, command
):
    folder = shutil.copytree(RESULTS / "li2023", tmp_path / "results" / "li2023")
    monkeypatch.setattr(destination, "checkout_root", lambda: tmp_path)
    written = {path: path.stat().st_mtime_ns for path in folder.iterdir()}
    assert "are kept" in command(module="reproductions.li2023").stdout
    assert {path: path.stat().st_mtime_ns for path in folder.iterdir()} == written
    (folder / "table2.md").unlink()
    command(module="reproductions.li2023")
    assert (folder / "table2.md").read_bytes() == (RESULTS / "li2023" / "table2.md").read_bytes()


@pytest.mark.measured
@pytest.mark.slow
def test_a_paper_of_four_files_passes_the_check_and_enters_the_report(
    tmp_path, monkeypatch, command
):
    original = load_experiment("examples.small_paper")
    assert len([path for path in original.folder().iterdir() if path.is_file()]) == 4
    source = shutil.copytree(original.folder(), tmp_path / "source")
    paper = type("Copy", (original,), {"folder": classmethod(lambda _: source)})
    monkeypatch.setattr(destination, "checkout_root", lambda: tmp_path)
    monkeypatch.setattr(registry, "PAPERS", {paper.name: "DST-seed0"})
    monkeypatch.setattr(registry, "paper", lambda _: paper)
    monkeypatch.setattr(registry, "paper_folder", lambda _: source)
    out = reproduce(paper, Options(data="measured", jobs=1))
    assert pd.read_csv(out / "comparison.csv")["reproduced"].between(0.1, 5).tolist() == [True] * 2
    assert "The check passed." in command("check", paper.name).stdout
    write_report(out.parent, None, latex=True)
    report = (out.parent / "README.md").read_text(encoding="utf-8")
    assert "unseen profiles: 1.75 %" in report and "the published one" in report

    # With an edited network, the run leaves the committed results alone.
    written = (out / "run.json").read_bytes()
    monkeypatch.setattr(
        paper.method, "features", lambda _, m: np.c_[m.voltage_v, -m.current_a, m.temperature_c]
    )
    monkeypatch.setattr(options, "obtain_models", barely_trained)
    assert reproduce(paper, Options(data="measured", jobs=1)).parent.name == "trials"
    assert (out / "run.json").read_bytes() == written
    assert "other code" in command("check", paper.name, "--no-train", status=1).stdout


def test_the_tables_without_the_a123_cell_come_before_its_download(tmp_path, monkeypatch, capfd):
    monkeypatch.delenv("SOC_OFFLINE")
    monkeypatch.setattr(runner, "_all_tables", lambda _, o: runner.say(f"no_a123={o.no_a123}"))
    monkeypatch.setattr(runner.results, "read_run_record", lambda _: {"data": "measured"})
    reproduce(registry.paper("zeng2023"), Options(data_dir=tmp_path))
    _, first, notice, second = capfd.readouterr().err.splitlines()
    assert (first, second) == ("no_a123=True", "no_a123=False")
    assert re.search(r"300 MB, and then \d+ (s|min) of training.*--no-a123", notice)


@pytest.mark.measured
def test_zeng2023s_filter_follows_a_run_that_goes_deeper_than_its_circuits(measured):
    """The fitted curve ends flat here, and a filter that extends that end falls to -70 %."""
    from common.circuits.one_rc_batch import filter_logs
    from common.circuits.one_rc_ukf import CircuitUkf, UkfNoise
    from reproductions.zeng2023.model import Settings, identify

    runs, s = {run.name: run for run in measured.panasonic()}, Settings()
    fitted, deeper = runs["Cycle_3 25 °C"], runs["Cycle_1 25 °C"]
    assert deeper.soc.min() < fitted.soc.min() - 0.05
    ukf = CircuitUkf([identify(s, [fitted])], 2.9, UkfNoise(s.P0, s.Q, s.R))
    (soc,) = filter_logs(ukf, [deeper.measurements], [None])
    assert np.sqrt(np.mean((soc - deeper.soc) ** 2)) < 0.05
