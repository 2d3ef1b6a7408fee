"""Each paper end to end on the simulated cell."""

import dataclasses
import json

import pandas as pd
import pytest

from common.experiment import runner
from common.experiment.comparison import COLUMNS, KEY
from common.experiment.runner import Options, reproduce
from reproductions.suite import registry

TABLE_NUMBERS = {"zhang2022": 156, "zeng2023": 69, "ni2020": 29, "li2023": 6, "javid2021": 51}


def published(paper):
    return pd.read_csv(registry.paper_folder(paper) / "published.csv", dtype={"table": str})


@pytest.mark.parametrize("paper", registry.PAPERS)
def test_every_table_number_is_listed_once(paper):
    rows = published(paper)
    assert (rows["table"] != "text").sum() == TABLE_NUMBERS[paper]
    assert not rows.duplicated(KEY).any()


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
