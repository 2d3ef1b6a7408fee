"""Each paper end to end on the simulated cell, and the rule that judges its numbers."""

import dataclasses
import json

import numpy as np
import pandas as pd
import pytest

from common.experiment import runner
from common.experiment.runner import Options, reproduce
from common.reporting.comparison import COLUMNS, KEY
from common.reporting.results import write_csv
from common.reporting.verdicts import verdict
from reproductions.suite import registry
from reproductions.zhang2022.cases import ATTENTION, LSTM, Case, Outcome
from reproductions.zhang2022.unseen_loads import error_shares, unseen_windows

TABLE_NUMBERS = {"zhang2022": 156, "zeng2023": 69, "ni2020": 29, "li2023": 6, "javid2021": 51}


@pytest.mark.parametrize(
    ("ours", "published", "metric", "unit", "expected"),
    [
        (2.5, 2.0, "rmse", "%", "matches"),
        (2.51, 2.0, "rmse", "%", "worse"),
        (1.49, 2.0, "rmse", "%", "better"),
        (0.11, 0.011, "rmse", "%", "matches"),
        (0.0029, 0.002, "mae", "fraction", "matches"),
        (0.0031, 0.002, "mae", "fraction", "worse"),
        (0.0009, 0.0002, "mse", "fraction^2", "worse"),
        (0.01, 0.0223, "R1", "ohm", "worse"),
    ],
)
def test_the_verdict_rule(ours, published, metric, unit, expected):
    assert verdict(ours, published, metric, unit) == expected


def published(paper):
    return pd.read_csv(registry.paper_folder(paper) / "published.csv", dtype={"table": str})


@pytest.mark.parametrize("paper", registry.PAPERS)
def test_every_table_number_is_listed_once(paper):
    rows = published(paper)
    assert (rows["table"] != "text").sum() == TABLE_NUMBERS[paper]
    assert not rows.duplicated(KEY).any()


def test_zhang2022s_tables_average_to_what_its_prose_says():
    rows = published("zhang2022").query("metric == 'rmse'")
    means = rows.groupby(["table", "model"])["published"].mean()
    assert means["4"].tolist() == pytest.approx([2.68, 2.16, 1.83], abs=0.005)
    assert means["5"].tolist() == pytest.approx([1.83, 1.52, 0.86], abs=0.005)


def test_zhang2022s_unseen_windows_and_their_share_of_the_error(test_run):
    def run_of(current_a):
        log = dataclasses.replace(test_run.measurements[: len(current_a)], current_a=current_a)
        return dataclasses.replace(test_run, measurements=log, soc=np.zeros(len(log)))

    # Training peaks at 4 A, but at 2 A over two samples. A run's last sample is in no window.
    training = [run_of([0, -1, -1, -9]), run_of([0, -4, 0, 0])]
    unseen = unseen_windows(run_of([5, 5, -3, -3, -1, -9]), training, window=2)
    assert unseen.tolist() == [False, False, True, False]

    errors = np.array([[0.01, -0.01, 0.03, 0.01]])
    case = Case("2", "US06", "DST", 25)
    outcome = Outcome(run_of([0] * 4), {LSTM: errors, ATTENTION: errors}, None)
    row = error_shares({case: outcome}, {case: unseen}, 7).iloc[0]
    assert row["epochs":].tolist() == [7, 25, 75, 1, 3]


def barely_trained(jobs, *_, **__):
    """Stands in for the workers, with one short epoch for each model."""
    models = []
    for job in jobs:
        names = {field.name for field in dataclasses.fields(job.settings)}
        short = {"epochs": 1, "updates_per_epoch": 1, "samples": 200}
        settings = dataclasses.replace(
            job.settings, **{k: v for k, v in short.items() if k in names}
        )
        models.append(job.method(settings, job.seed).fit(job.runs, aside=job.aside))
    return models


@pytest.mark.parametrize("paper", registry.PAPERS)
def test_without_data_a_paper_runs_on_the_simulated_cell_and_says_so(
    paper, tmp_path, monkeypatch, capfd
):
    monkeypatch.setattr(runner, "obtain_models", barely_trained)
    out = reproduce(registry.paper(paper), Options(data_dir=tmp_path, out=tmp_path / "out", jobs=1))
    first = capfd.readouterr().err.splitlines()[0]
    assert first.startswith("No measured data") and "https://" in first and str(tmp_path) in first

    rows = pd.read_csv(out / "comparison.csv")
    assert list(rows) == COLUMNS and len(rows) == len(published(paper))
    assert rows["reproduced"].notna().equals(published(paper)["quoted_from"].isna())
    assert rows["verdict"].isna().all() and (rows["data"] == "simulated").all()
    assert pd.read_csv(out / "claims.csv")["holds"].isna().all()
    assert all("Simulated data" in table.read_text() for table in out.glob("*.md"))
    figures = json.loads((out / "run.json").read_text())["figures"]
    assert set(figures) == {path.name for path in out.glob("*.png")}
    assert figures and all("simulated" in caption for caption in figures.values())


def test_insisting_on_measured_data_fails_without_it(command, tmp_path):
    done = command("zhang2022", "--data", "measured", "--data-dir", tmp_path, status=2)
    assert "https://" in done.stderr


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    write_csv(tmp_path / "t.csv", pd.DataFrame({"name": ["=1+1", "-10", "@x"]}))
    assert (tmp_path / "t.csv").read_text().split() == ["name", "'=1+1", "-10", "'@x"]
