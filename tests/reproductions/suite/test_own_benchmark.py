"""A researcher's own method, and their own logs."""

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
from common.datasets.registry import A123, LG, PANASONIC, POLISOC, data_files
from common.experiment.runner import Options
from reproductions import api
from reproductions.suite.benchmark import arenas, stored, unseen
from reproductions.suite.benchmark.protocol import DATASETS
from tests.common.service.own_cell.test_own_cell import as_log, save

ROOT = Path(__file__).parents[3]
NAMES = ("DST", "US06", "FUDS")


def logs(names=NAMES):
    return [as_log(simulated.run(p, 25), name=name) for p, name in zip(NAMES, names, strict=True)]


class Line:
    def fit(self, runs):
        self.line = np.polyfit(runs[0].measurements.voltage_v, runs[0].soc, 1)

    def estimate(self, measurements, initial_soc=None):
        return np.polyval(self.line, measurements.voltage_v)


def with_estimate(change):
    return type(
        "Odd",
        (Line,),
        {"estimate": lambda self, log, initial_soc=None: change(Line.estimate(self, log))},
    )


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
    assert done.stderr.index("This will take") < done.stderr.index("Scored")
    assert "above the best other entrant, ecm-ukf (paired 95 % interval" in done.stdout
    assert r"my\_method:Polynomial" in (tmp_path / "mine" / "leaderboard.tex").read_text()
    assert (tmp_path / "mine" / "best_and_worst.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "mine" / "best_and_worst.pdf").read_bytes().startswith(b"%PDF")
    page = (tmp_path / "mine" / "index.html").read_text("utf-8")
    assert page.index("switched on 2000 s") < page.index("has a headline RMSE")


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
def test_an_estimate_that_breaks_the_interface_gets_one_message(tmp_path, change, cause):
    with pytest.raises(api.InputError, match=f"Odd.estimate .*{cause}"):
        run(with_estimate(change), tmp_path)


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
    assert "seeded:Seeded" in (tmp_path / "out" / "headline.csv").read_text()
    for name in ("index.html", "README.md", "leaderboard.tex", "scenarios.tex"):
        assert "its scores lack seed 1" in (tmp_path / "out" / name).read_text("utf-8")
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


class Lifted(Line):
    def __init__(self, by=0.0):
        self.by = by

    def fit(self, runs, warm_start=False):
        self.by = self.by + len(runs) / 100 if warm_start else self.by

    def estimate(self, measurements, initial_soc=None):
        return np.full(len(measurements), self.by)


def test_a_class_enters_with_several_arguments_and_is_paired_with_every_other(tmp_path):
    result = run([partial(Lifted, by=0.2), partial(Lifted, 0.9)], tmp_path)
    headline = result.headline.set_index("estimator")["headline"]
    assert list(headline.index) == ["coulomb", "Lifted(by=0.2)", "Lifted(0.9)"]
    pairs = pd.read_csv(tmp_path / "pairs.csv")
    assert len(pairs) == 4 and set(pairs["verdict"]) == {"too few runs"}
    for pair in pairs.itertuples():
        assert pair.difference == pytest.approx(
            headline[pair.estimator] - headline[pair.against], abs=0.01
        )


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
    assert "coulomb has no network to fine-tune" in page and "takes no warm_start" in page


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


def entry_groups(tmp_path, datasets=(), protocol="standard"):
    groups = {}
    for entry in arenas.on_data_sets(Options(out=tmp_path), datasets, [], False, protocol).entries:
        groups.setdefault((entry.fold.dataset, entry.name), []).append(entry)
    return groups


@pytest.mark.measured(LG, POLISOC)
@pytest.mark.parametrize("protocol", unseen.PROTOCOLS)
def test_no_other_protocol_has_to_train_a_built_in_entrant(measured, protocol, tmp_path):
    groups = entry_groups(tmp_path, protocol=protocol)
    assert {name for _, name in groups} == set(api.METHODS)
    assert set(map(stored.fingerprint, groups.values())) == set(stored.read(protocol))


@pytest.mark.measured(A123, LG)
def test_every_entrant_has_stored_scores_and_other_data_finds_none(measured, tmp_path, monkeypatch):
    has_official = any(measured.folder.locate(e) for e in data_files(A123) if e.archive_url)
    datasets = [name for name in DATASETS if name != A123 or not has_official]
    groups = entry_groups(tmp_path, datasets)
    assert set(map(stored.fingerprint, groups.values())) <= set(stored.read("standard"))
    group = groups[PANASONIC, "coulomb"]
    group[0].fold.test.pop()
    assert stored.fingerprint(group) not in stored.read("standard")
    monkeypatch.setattr("common.service.scenarios.GAIN", 0.03)
    assert stored.fingerprint(groups[LG, "coulomb"]) not in stored.read("standard")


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
