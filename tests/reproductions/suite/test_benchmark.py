from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from common.datasets.registry import DATASETS, INR
from common.datasets.sources import SimulatedData
from common.errors import InputError
from reproductions.suite import registry
from reproductions.suite.benchmark import protocol, scoring
from reproductions.suite.benchmark.entrants import import_estimator, job_for

ROOT = Path(__file__).parents[3]


@pytest.mark.parametrize("dataset", DATASETS)
def test_no_test_run_is_trained_on(dataset):
    for fold in protocol.folds(SimulatedData(), dataset):
        assert fold.test and {r.source for r in fold.train}.isdisjoint(r.source for r in fold.test)


def test_the_scenarios(test_run):
    clean, late, wrong, high, low, noisy = protocol.cases(test_run)
    assert [c.initial_soc for c in (clean, late, high, low, noisy)] == [None] * 5
    assert wrong.initial_soc == pytest.approx(test_run.soc[0] - 0.2)
    assert late.reference.tolist() == test_run.soc[2000:].tolist()
    assert high.measurements.current_a - clean.measurements.current_a == pytest.approx(0.1)
    assert low.measurements.current_a - clean.measurements.current_a == pytest.approx(-0.1)
    noise_v = noisy.measurements.voltage_v - clean.measurements.voltage_v
    assert noise_v.std() == pytest.approx(0.005, rel=0.05)


def test_the_interval_is_about_two_standard_errors():
    values = np.random.default_rng(0).normal(size=400)
    expected = values.mean() + np.array([-1.96, 1.96]) * values.std() / 20
    assert scoring.interval(values) == pytest.approx(expected, abs=0.01)


def test_the_example_estimator_enters_beside_a_built_in_one(command, tmp_path):
    entry = "examples.my_estimator:Boosted"
    options = ("--data", "simulated", "--dataset", "calce-a123", "--method", "coulomb")
    command("benchmark", "--estimator", entry, *options, "--out", "out")
    board = pd.read_csv(tmp_path / "out" / "leaderboard.csv").set_index(["estimator", "scenario"])
    assert board["rmse"]["coulomb", "wrong-start"] == pytest.approx(20, abs=0.1)
    assert board["rmse"][entry, "wrong-start"] == board["rmse"][entry, "clean"] < 10
    assert (board["conditions"] == "simulated data").all()


@pytest.mark.parametrize("reference", ["nothing", "no.such:Class", "json:Nope", "json:JSONDecoder"])
def test_a_bad_estimator_is_explained(reference):
    with pytest.raises(InputError, match=reference):
        import_estimator(reference)


def test_an_estimate_of_the_wrong_shape_is_refused(test_run):
    class Short:
        def estimate(self, measurements, initial_soc=None):
            return [0.5]

    with pytest.raises(InputError, match="finite values"):
        scoring.score_fold("Short", Short(), protocol.Fold("cell", "FUDS", [], [test_run]))


def test_the_committed_leaderboard_has_every_scenario_for_each_entrant():
    board = pd.read_csv(ROOT / "results" / "benchmark" / "leaderboard.csv")
    assert ",".join(board) == "dataset,estimator,scenario,rmse,mae,max,parameters,step_us"
    rows = board.dropna()[scoring.GROUP].itertuples(index=False, name=None)
    assert sorted(rows) == sorted(product(DATASETS, registry.METHODS, protocol.SCENARIOS))


@pytest.mark.measured
@pytest.mark.parametrize("name", registry.METHODS)
def test_the_stored_model_gives_the_committed_scores_on_one_run(measured, name):
    fold = protocol.folds(measured, INR)[0]
    fold = replace(fold, test=[min(fold.test, key=len)])
    job = job_for(name, fold, "standard")
    model = job.method.load(
        ROOT / "reproductions/suite/benchmark/models" / f"{job.label}-{job.key}"
    )
    committed = pd.read_csv(ROOT / "results" / "benchmark" / "runs.csv")
    both = scoring.score_fold(name, model, fold).merge(committed, on=[*scoring.GROUP, "run"])
    assert len(both) == len(protocol.SCENARIOS)
    assert both["rmse_x"].tolist() == pytest.approx(both["rmse_y"].tolist(), abs=0.02)
