"""A researcher's own method, and their own logs."""

import contextlib
import io
import json
import re
import shlex
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from common.datasets import simulated
from common.datasets.registry import PANASONIC
from reproductions import api
from reproductions.suite.benchmark import summary
from reproductions.suite.benchmark.fold import Fold
from reproductions.suite.benchmark.scoring import score_fold
from tests.common.service.own_cell.test_own_cell import as_log, save
from tests.reproductions.suite.own_methods import Backwards, Lifted, Line, with_estimate

ROOT = Path(__file__).parents[3]
NAMES = ("DST", "US06", "FUDS")


def logs(names=NAMES):
    return [as_log(simulated.run(p, 25), name=name) for p, name in zip(NAMES, names, strict=True)]


def run(estimator, out, **options):
    split = {} if "logs" in options else {"train": logs()[:1], "test": logs()[1:2]}
    given = split | {"capacity_ah": 2, "methods": "coulomb", "out": out}
    return api.benchmark(estimator, **given | options)


@pytest.mark.slow
def test_the_guide_leads_from_a_class_and_three_logs_to_a_table_and_a_figure(
    command, tmp_path, monkeypatch
):
    guide = (ROOT / "docs" / "benchmark.md").read_text(encoding="utf-8")
    (tmp_path / "my_method.py").write_text(re.search(r"```python\n(.*?)```", guide, re.S)[1])
    monkeypatch.setattr(sys, "path", list(sys.path))
    for profile, name in zip(NAMES, "abc", strict=True):
        save(simulated.run(profile, 25), tmp_path / f"{name}.csv")
    line = re.search(r"^python -m reproductions (benchmark a.csv.*)$", guide, re.M)[1]
    done = command(*shlex.split(line), "--method", "ecm-ukf")
    assert done.stderr.index("will take") < done.stderr.index("Scored")
    best = pd.read_csv(tmp_path / "mine" / "pairs.csv").iloc[0]
    assert best["against"] == "ecm-ukf" and f"+{best['difference']:.2f}" in done.stdout
    assert r"my\_method:Polynomial" in (tmp_path / "mine" / "leaderboard.tex").read_text()
    assert (tmp_path / "mine" / "best_and_worst.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "mine" / "best_and_worst.pdf").read_bytes().startswith(b"%PDF")
    page = (tmp_path / "mine" / "index.html").read_text("utf-8")
    assert page.index("switched on 2000 s") < page.index("my_method:Polynomial")


@pytest.mark.slow
def test_the_scores_follow_from_the_predictions_and_equal_trains_report(tmp_path):
    result = run(Line, tmp_path, logs=logs(["=a,%d.csv", "<b>_&.csv", "c.csv"]))
    found = result.predictions().query("estimator == 'Line' and scenario == 'mid-start'")
    errors = ((found["estimate"] - found["reference"]) ** 2).groupby(found["run"]).mean() ** 0.5
    board = result.leaderboard.set_index(["estimator", "scenario"])["rmse"]
    assert 100 * errors.mean() == pytest.approx(board["Line", "mid-start"], abs=1e-3)
    assert "'=a,%d.csv" in errors
    report = api.train(logs(), method="coulomb", capacity_ah=2).report["scenarios"]
    own = result.runs.query("estimator == 'coulomb' and run == 'c.csv'").set_index("scenario")[
        "rmse"
    ]
    assert [own[name] for name in report] == pytest.approx(
        [100 * r["rmse"] for r in report.values()]
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda soc: soc[1:], "one value for each"),
        (lambda soc: np.append(soc[:-1], np.nan), "NaN"),
        (lambda soc: 100 * soc, "percent"),
    ],
)
def test_an_estimate_that_breaks_the_interface_is_explained(test_run, change, cause):
    (model := with_estimate(change)()).fit([test_run])
    with pytest.raises(api.InputError, match=f"Odd.estimate .*{cause}"):
        score_fold("Odd", model, Fold("cell", "fold", [], [test_run]))


def test_a_broken_interface_ends_the_run_with_that_one_message(tmp_path):
    with pytest.raises(api.InputError, match=r"Odd\.estimate .*percent"):
        run(with_estimate(partial(np.multiply, 100)), tmp_path)


SEEDED = """
from pathlib import Path

class Seeded:
    def __init__(self, seed):
        self.seed = seed

    def fit(self, runs):
        with open("fits", "a") as fits:
            fits.write("x")
        if self.seed == 1 and runs[0].name == "b.csv" and not Path("mended").exists():
            raise MemoryError("too large")

    def estimate(self, measurements, initial_soc=None):
        return 0 * measurements.time_s + self.seed / 10
"""


@pytest.mark.slow
def test_seeds_run_on_workers_and_a_failed_fold_loses_no_finished_one(
    command, tmp_path, monkeypatch
):
    (tmp_path / "seeded.py").write_text(SEEDED)
    monkeypatch.setattr(sys, "path", list(sys.path))
    for profile, name in zip(NAMES, "ab", strict=False):
        save(simulated.run(profile, 25), tmp_path / f"{name}.csv")
    line = "benchmark a.csv b.csv --capacity-ah 2 --initial-soc 1 --method coulomb --seeds 2 -o out"
    arguments = (*line.split(), "--estimator", "seeded:Seeded")
    done = command(*arguments, status=1)
    assert "holding out a.csv, seed 1: MemoryError: too large, at line 12 of seeded" in done.stderr
    runs = pd.read_csv(tmp_path / "out" / "runs.csv")
    assert set(runs["seeds"][runs["estimator"] == "seeded:Seeded"]) == {1}
    for name in ("index.html", "README.md", "leaderboard.tex", "scenarios.tex"):
        assert "holding out a.csv, seed 1" in (tmp_path / "out" / name).read_text("utf-8")
    (tmp_path / "mended").touch()
    command(*arguments)
    found = pd.read_csv(tmp_path / "out" / "predictions.csv.gz").query("estimator != 'coulomb'")
    assert found.groupby("seed")["estimate"].max().tolist() == [0, 0.1]
    assert (tmp_path / "fits").read_text() == "x" * 5
    runs = pd.read_csv(tmp_path / "out" / "runs.csv").set_index(["estimator", "scenario", "run"])
    clean = found.query("scenario == 'clean' and run == 'a.csv'")
    errors = (
        100 * ((clean["estimate"] - clean["reference"]) ** 2).groupby(clean["seed"]).mean() ** 0.5
    )
    assert runs["rmse_sd"]["seeded:Seeded", "clean", "a.csv"] == pytest.approx(
        errors.std(), abs=0.01
    )


@pytest.fixture(scope="module")
def field(tmp_path_factory):
    """One class with two arguments, and one that reads the future."""
    own = [partial(Lifted, by=0.2), partial(Lifted, 0.9), Backwards]
    with contextlib.redirect_stderr(io.StringIO()) as messages:
        return run(own, tmp_path_factory.mktemp("field")), messages.getvalue()


def test_a_class_enters_with_several_arguments_and_is_paired_with_every_other(field):
    result, _ = field
    headline = result.headline.set_index("estimator")["headline"]
    assert list(headline.index) == ["coulomb", "Lifted(by=0.2)", "Lifted(0.9)", "Backwards"]
    pairs = pd.read_csv(result.folder / "pairs.csv")
    is_fair = (pairs[["estimator", "against"]] != "Backwards").all(axis=1)
    assert len(pairs) == 9 and set(pairs["verdict"][is_fair]) == {"too few runs"}
    assert set(pairs["verdict"][~is_fair]) == {"not causal"}
    for pair in pairs.itertuples():
        assert pair.difference == pytest.approx(
            headline[pair.estimator] - headline[pair.against], abs=0.01
        )
    mine, best = headline["Lifted(by=0.2)"], headline["coulomb"]
    assert all(part in result.sentences[0] for part in (f"{mine:.2f}", f"{mine - best:+.2f}"))


def test_a_method_with_a_fault_is_scored_but_not_ranked(field):
    result, messages = field
    assert re.search("Backwards.*not causal", messages)
    fair, *_, unfair = result.headline.to_dict("records")
    assert (fair["rank"], fair["conditions"]) == (1, "quick budget") and pd.isna(unfair["rank"])
    assert "not causal" in unfair["conditions"] and unfair["headline"] > 0
    for name in ("README.md", "leaderboard.tex"):
        assert "Backwards (not causal)" in (result.folder / name).read_text("utf-8")


def test_a_method_with_a_fault_gets_no_star_for_the_lowest_error(field):
    runs = field[0].runs
    runs = runs.assign(rmse=runs["rmse"].mask(runs["estimator"] == "Backwards", 0))
    record = {"data": "measured", "budget": "quick", "core_seconds_per_model": 5}
    for table in summary.grids(runs, record, field[0].folder):
        starred = {name for name, *cells in table.rows if "★" in "".join(cells)}
        assert "coulomb" in starred and not any("Backwards" in name for name in starred)


def test_a_time_for_a_whole_log_is_not_taken_for_a_streamed_one(field):
    result, _ = field
    costs = result.leaderboard.groupby("estimator")[["step_us", "batch_us"]].first()
    assert costs.isna().loc[["Lifted(0.9)", "coulomb"]].to_numpy().tolist() == [[1, 0], [0, 1]]
    table = (result.folder / "leaderboard.tex").read_text("utf-8")
    assert re.search(r"^Lifted\(0.9\) & .*dagger", table, re.M)


@pytest.mark.slow
def test_transfer_fine_tunes_those_that_can_and_says_why_not_the_others(tmp_path):
    given = {"mine": Lifted, "Line": Line}
    options = {"data": "simulated", "budget": "quick", "methods": "coulomb", "jobs": 2}
    result = api.benchmark(given, protocol="transfer", out=tmp_path, **options)
    found = (
        result.predictions().query("estimator == 'mine'").groupby("dataset", sort=False)["estimate"]
    )
    assert found.max().tolist() == [0, 0.01, 0, 0.04, 0]
    assert result.headline.groupby("dataset").size().sort_values().tolist() == [1, 1, 3, 3, 3]
    page = (tmp_path / "README.md").read_text("utf-8")
    assert "no network to fine-tune" in page and "warm_start" in page


def test_every_log_after_the_test_option_is_tested_and_not_trained_on(command, tmp_path):
    for profile, name in zip(NAMES, "abc", strict=True):
        save(simulated.run(profile, 25), tmp_path / f"{name}.csv")
    options = ("--capacity-ah", "2", "--initial-soc", "1", "--method", "coulomb", "-o", "out")
    command("benchmark", "a.csv", "--test", "b.csv", "c.csv", *options)
    assert set(pd.read_csv(tmp_path / "out" / "runs.csv")["run"]) == {"b.csv", "c.csv"}
    refused = command("benchmark", "--test", "b.csv", "c.csv", *options, status=2)
    assert "logs to train on" in refused.stderr


def test_the_same_log_twice_is_refused(tmp_path):
    with pytest.raises(api.InputError, match="same samples"):
        run(Line, tmp_path, logs=logs() + logs()[:1])


@pytest.mark.measured
@pytest.mark.slow
def test_stored_and_recomputed_scores_agree(tmp_path, capfd):
    found = []
    for rescore in (False, True):
        options = {"datasets": PANASONIC, "methods": ["coulomb", "fnn"], "out": tmp_path}
        found.append(api.benchmark(**options, rescore=rescore).runs)
        assert ("stored scores" in capfd.readouterr().err) != rescore
    pd.testing.assert_frame_equal(*found, atol=0.02, check_dtype=False)
    assert "go below any SOC" in (tmp_path / "index.html").read_text("utf-8")


@pytest.mark.slow
def test_the_notebook_runs_on_the_simulated_cell(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SOC_DATA_DIR", str(tmp_path))
    cells, names = json.loads((ROOT / "examples" / "benchmark.ipynb").read_bytes())["cells"], {}
    for cell in (cell for cell in cells if cell["cell_type"] == "code"):
        exec("".join(cell["source"]).replace("METHODS = None", 'METHODS = "coulomb"'), names)
    own = names["result"].headline.set_index("estimator").loc["SmallNetwork"]
    assert own["headline"] < 5 and "simulated data" in own["conditions"]
    assert len(names["figure"].axes[0].lines) == 2
