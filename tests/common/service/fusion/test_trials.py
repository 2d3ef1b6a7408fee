"""The random trials of `fusion` against `ecm-ukf`."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks import trials
from common.datasets import simulated
from common.estimators.estimate import Estimate


@pytest.fixture(scope="module")
def cells(training_runs, test_run):
    larger = replace(trials.with_current(test_run, 2), capacity_ah=4.0, name="a stranger")
    return [trials.Cell("simulated", training_runs, [test_run]), trials.Cell("larger", [larger])]


def names(drawn):
    return [([r.name for r in d.train], [t.test.name for t in d.trials]) for d in drawn]


def test_draws_follow_the_seed_and_never_test_on_a_training_run(cells):
    drawn, again, other = (list(trials.draws(cells[0], cells, 30, 1, s)) for s in (0, 0, 1))
    assert names(drawn) == names(again) != names(other)
    for train, tests in names(drawn):
        assert not any(test.startswith(tuple(train)) for test in tests)
    assert {draw.train[0].measurements.period_s() for draw in drawn} == {1, 10, 60}


def test_a_wrong_use_changes_the_current_and_not_the_truth(cells):
    (draw,) = trials.draws(cells[0], cells, 1, 1, 0)
    counted = {
        each.use: each.test.measurements.charge_ah()[-1] / 2 / np.ptp(each.test.soc[[0, -1]])
        for each in draw.trials
    }
    expected = {"sound": -1, "reversed": 1, "halved": -0.5, "doubled": -2, "another cell": -1}
    assert counted == pytest.approx(expected, rel=0.02)


def test_a_trial_is_scored_by_its_errors_its_band_and_its_flags(monkeypatch):
    run = simulated.run("FUDS", 25)
    run = replace(run, measurements=run.measurements[:4], soc=run.soc[:4])
    errors, sigma = np.array([0.02, 0.04, 0.06, 0.06]), np.full(4, 0.01)
    ours = Estimate(run.soc - errors, sigma, status=np.array([0, 0, 128, 64]))
    monkeypatch.setattr(trials, "estimate", lambda found, *_, **__: found)
    found = trials.score(trials.Trial("sound", run), ours, Estimate(run.soc + 0.03))
    expected = {"rmse": 23**0.5, "ecm_ukf_rmse": 3, "band": 1.96}
    expected |= {"misled": 75, "flagged": 25, "missed": 25}
    assert {name: found[name] for name in expected} == pytest.approx(expected)


@pytest.mark.measured
@pytest.mark.slow
def test_a_few_trials_on_a_measured_cell(tmp_path):
    trials.main(["panasonic-18650pf"], models=1, trials=4, jobs=1, out=tmp_path)
    table = pd.read_csv(tmp_path / "trials.csv").set_index("use")
    sound = table.loc["sound"]
    assert len(sound) == 4 and (sound["rmse"] <= 1.1 * sound["ecm_ukf_rmse"] + 0.3).all()
    assert (
        sound["flagged"].max() <= 1 and table.loc[list(trials.WRONG_CURRENTS), "missed"].max() <= 15
    )


def test_a_folder_without_capacities_is_refused(command, tmp_path):
    pd.DataFrame({"set": ["cell"]}).to_csv(tmp_path / "trials.csv")
    assert "capacity_ah" in command("--folder", ".", module="benchmarks.trials", status=2).stderr
