"""A researcher's own method, and their own logs."""

import json
import re
import shlex
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from common.datasets import simulated
from common.datasets.registry import A123, DATASETS, LG, PANASONIC, data_files
from common.experiment.runner import Options
from reproductions import api
from reproductions.suite.benchmark import arenas, stored
from tests.common.own_cell.test_own_cell import as_log, save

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
    given = {"logs": logs(), "capacity_ah": 2, "methods": "coulomb", "out": out}
    return api.benchmark(estimator, **given | options)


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
    ("change", "first"),
    [
        (lambda soc: np.append(soc[1:], soc[-1]), r"from (\d+) on were changed.* sample (\d+)"),
        (lambda soc: (soc - soc.min()) / np.ptp(soc), "first at sample"),
        (lambda soc: np.linspace(1, 0, len(soc)), "left out"),
    ],
)
def test_a_method_that_reads_the_future_is_scored_but_not_ranked(tmp_path, capfd, change, first):
    result = run(with_estimate(change), tmp_path)
    rows = re.search(first, " ".join(capfd.readouterr().err.split())).groups()
    assert not rows or int(rows[1]) == int(rows[0]) - 1
    fair, unfair = result.headline.to_dict("records")
    assert (fair["rank"], fair["conditions"]) == (1, "quick budget") and pd.isna(unfair["rank"])
    assert "not causal" in unfair["conditions"] and unfair["headline"] > 0
    assert re.search(r"\| Odd \| [\d.]+ \| not causal", (tmp_path / "README.md").read_text("utf-8"))


def test_a_method_that_draws_random_numbers_is_causal(tmp_path):
    noisy = with_estimate(lambda soc: soc + np.random.normal(0, 0.01, len(soc)))
    assert run(noisy, tmp_path).headline["rank"].tolist() == [1, 2]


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
    (tmp_path / "mended").touch()
    command(*arguments)
    found = pd.read_csv(tmp_path / "out" / "predictions.csv.gz").query("estimator != 'coulomb'")
    assert found.groupby("seed")["estimate"].max().tolist() == [0, 0.1]
    assert (tmp_path / "fits").read_text() == "x" * 5


def test_the_same_log_twice_is_refused(tmp_path):
    with pytest.raises(api.InputError, match="same samples"):
        run(Line, tmp_path, logs=logs() + logs()[:1])


@pytest.mark.measured(A123, LG)
def test_every_entrant_has_stored_scores_and_other_data_finds_none(measured, tmp_path, monkeypatch):
    groups = {}
    has_official = any(measured.folder.locate(e) for e in data_files(A123) if e.archive_url)
    datasets = [name for name in DATASETS if name != A123 or not has_official]
    for entry in arenas.on_data_sets(Options(out=tmp_path), datasets, [], False).entries:
        groups.setdefault((entry.fold.dataset, entry.name), []).append(entry)
    assert set(map(stored.fingerprint, groups.values())) <= set(stored.read())
    group = groups[PANASONIC, "coulomb"]
    group[0].fold.test.pop()
    assert stored.fingerprint(group) not in stored.read()
    monkeypatch.setattr("common.scenarios.GAIN", 0.03)
    assert stored.fingerprint(groups[LG, "coulomb"]) not in stored.read()


@pytest.mark.measured
def test_stored_and_recomputed_scores_agree(tmp_path, capfd):
    found = []
    for rescore in (False, True):
        options = {"datasets": PANASONIC, "methods": ["coulomb", "fnn"], "out": tmp_path}
        found.append(api.benchmark(**options, rescore=rescore).runs)
        assert ("stored scores" in capfd.readouterr().err) != rescore
    pd.testing.assert_frame_equal(*found, atol=0.02, check_dtype=False)
    assert "go below any SOC" in (tmp_path / "index.html").read_text("utf-8")


def test_the_notebook_runs_on_the_simulated_cell(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SOC_DATA_DIR", str(tmp_path))
    cells, names = json.loads((ROOT / "examples" / "benchmark.ipynb").read_bytes())["cells"], {}
    for cell in (cell for cell in cells if cell["cell_type"] == "code"):
        exec("".join(cell["source"]).replace("METHODS = None", 'METHODS = "coulomb"'), names)
    own = names["result"].headline.set_index("estimator").loc["SmallNetwork"]
    assert own["headline"] < 5 and "simulated data" in own["conditions"]
    assert len(names["figure"].axes[0].lines) == 2
