"""One table alone, and the estimates behind its numbers."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from common.experiment import destination, options
from common.experiment.comparison import KEY, rows_where
from common.experiment.upgrade import upgrade
from common.experiment.verdicts import POINTS_PER_UNIT
from reproductions import api
from reproductions.suite import registry

RESULTS = Path(__file__).parents[2] / "results"
ROWS = {
    "zhang2022": {"table": "2", "model": "LSTM-attention-Kalman", "train": "DST", "test": "US06"},
    "javid2021": {"table": "3", "model": "RoLSTM", "temperature_c": 25},
    "ni2020": {"table": "2", "model": "LSTM", "temperature_c": 0},
    "li2023": {"table": "2", "model": "LSTM-Attention-R", "test": "BJDST 50 % (test)"},
    "zeng2023": {
        "table": "3",
        "model": "proposed",
        "test": "DST verification set",
        "temperature_c": 0,
    },
}


def assert_gives_the_stored_rmse(paper, where, estimates):
    stored = upgrade(RESULTS / paper / "comparison.csv")
    (row,) = rows_where(stored, where | {"metric": "rmse"}).itertuples()
    squared = (estimates["estimate"] - estimates["reference"]) ** 2
    by_seed = np.sqrt(squared.groupby(estimates["seed"]).mean())
    assert list(by_seed.index) == list(range(int(row.seeds)))
    points = float(row.reproduced) * POINTS_PER_UNIT[row.unit]
    assert 100 * by_seed.mean() == pytest.approx(points, abs=0.005)


@pytest.mark.measured
@pytest.mark.slow
@pytest.mark.parametrize("paper", registry.PAPERS)
def test_a_tables_number_follows_from_its_predictions(paper):
    found = api.predictions(paper, **ROWS[paper])
    assert_gives_the_stored_rmse(paper, ROWS[paper], found)
    assert found["reference"].between(-0.2, 1.05).all()
    assert (found.groupby(["seed", "run"])["time_s"].diff().dropna() >= 0).all()


@pytest.mark.measured
@pytest.mark.slow
def test_one_table_loads_only_its_models_and_writes_only_its_predictions(
    command, tmp_path, monkeypatch
):
    loaded, obtain = [], options.obtain_models
    monkeypatch.setattr(destination, "checkout_root", lambda: tmp_path)
    monkeypatch.setattr(
        options, "obtain_models", lambda jobs, *a, **k: loaded.extend(jobs) or obtain(jobs, *a, **k)
    )
    printed = command("li2023", "--table", 2, "--predictions").stdout
    assert re.search(r"LSTM-Attention-R.* 0\.98 .* 1\.07 ●", printed) and "time step" not in printed
    assert len(loaded) == 3 * 5 and {job.settings.time_step for job in loaded} == {3}
    (path,) = tmp_path.rglob("[!.]*.*")
    assert path.relative_to(tmp_path).parts[::2] == ("trials", "predictions-table2.csv")
    tests = pd.read_csv(path).groupby(KEY[:-1])
    assert len(tests) == 6
    for place, estimates in tests:
        assert_gives_the_stored_rmse("li2023", dict(zip(KEY, place, strict=False)), estimates)


def test_an_unknown_table_or_row_lists_those_that_exist(command):
    assert "'2', '3', '4', '5', 'text'" in command("zhang2022", "--table", 7, status=2).stderr
    with pytest.raises(api.InputError, match="'US06', 'FUDS'"):
        api.predictions("zhang2022", "Table 2", train="DST", test="DST")


@pytest.mark.measured
def test_a_number_without_estimates_says_so():
    with pytest.raises(api.InputError, match="circuit parameters"):
        api.predictions("zeng2023", 2)
