import functools
import re
import shutil
from dataclasses import replace
from itertools import product
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest

from common.datasets.registry import A123, INR, LG, PANASONIC, POLISOC, data_files
from common.datasets.sources import SimulatedData
from common.experiment.options import Options
from common.measurements import Run
from common.service import scenarios
from common.support.errors import InputError
from common.sweeps.store import ModelStore
from reproductions.suite import registry
from reproductions.suite.benchmark import (
    outside,
    protocol,
    ranking,
    request,
    scoring,
    stored,
    unseen,
)
from reproductions.suite.benchmark.built_in import jobs_for
from reproductions.suite.benchmark.own_estimator import import_estimator
from reproductions.suite.benchmark.protocol import DATASETS

ROOT = Path(__file__).parents[3]


@pytest.mark.parametrize("name", [*DATASETS, *unseen.PROTOCOLS])
def test_no_test_run_is_trained_on(name):
    data = SimulatedData()
    for fold in (
        protocol.folds(data, name) if name in DATASETS else unseen.PROTOCOLS[name].folds(data)
    ):
        trained, tested = (
            {part for run in runs for part in run.source.split(" + ")}
            for runs in (fold.train, fold.test + fold.service)
        )
        assert tested and trained.isdisjoint(tested)


@pytest.fixture(scope="module")
def entries(tmp_path_factory, measured):
    """A protocol's trainings on the measured data, by data set and method."""
    options = Options(out=tmp_path_factory.mktemp("out"))
    has_official = any(measured.folder.locate(e) for e in data_files(A123) if e.archive_url)
    datasets = [name for name in DATASETS if name != A123 or not has_official]

    @functools.cache
    def grouped(name):
        groups, chosen = {}, datasets if name == protocol.STANDARD else ()
        with mock.patch("common.experiment.options.MeasuredData", return_value=measured):
            for entry in request.on_data_sets(options, chosen, [], False, name).entries:
                groups.setdefault((entry.fold.dataset, entry.name), []).append(entry)
        return groups

    with pytest.MonkeyPatch.context() as patch:
        # Every protocol reads the same runs, and every job hashes them.
        patch.setattr(measured, "lg", functools.cache(measured.lg))
        patch.setattr(Run, "digest", functools.cache(Run.digest))
        yield grouped


@pytest.mark.measured(LG)
@pytest.mark.parametrize("unseen_c", [10, -20])
def test_an_unseen_temperature_is_in_no_training_run(entries, unseen_c):
    (entry,) = entries("unseen-temperature")[f"{LG} ({unseen_c} °C unseen)", "coulomb"]
    fold = entry.fold
    assert {run.temperature_c for run in fold.test + fold.service} == {unseen_c}
    assert {run.temperature_c for run in fold.train} == {-20, -10, 0, 10, 25, 40} - {unseen_c}


@pytest.mark.measured(LG, POLISOC)
@pytest.mark.parametrize("name", unseen.PROTOCOLS)
def test_no_other_protocol_has_to_train_a_built_in_method(entries, name):
    assert {method for _, method in entries(name)} == set(registry.METHODS)
    assert set(map(stored.fingerprint, entries(name).values())) == set(stored.read(name))


@pytest.mark.measured(A123, LG)
def test_every_method_has_stored_scores_and_other_data_finds_none(entries, monkeypatch):
    groups, known = entries(protocol.STANDARD), set(stored.read(protocol.STANDARD))
    assert set(map(stored.fingerprint, groups.values())) <= known
    (entry,) = groups[PANASONIC, "coulomb"]
    fewer = replace(entry.fold, test=entry.fold.test[:-1])
    assert stored.fingerprint([entry._replace(fold=fewer)]) not in known
    monkeypatch.setattr("common.service.scenarios.GAIN", 0.03)
    assert stored.fingerprint(groups[LG, "coulomb"]) not in known


@pytest.mark.parametrize("name", [protocol.STANDARD, *unseen.PROTOCOLS])
def test_the_committed_tables_hold_the_stored_scores(name):
    shown = pd.read_csv(ROOT / "results" / protocol.folder_name(name) / "runs.csv")
    scores = pd.concat(stored.read(name).values())
    scores = scores[~scores["dataset"].isin(outside.PROTOCOLS)]
    shown, scores = (t.set_index([*scoring.GROUP, "run"])["rmse"] for t in (shown, scores))
    pd.testing.assert_series_equal(shown.sort_index(), scores.sort_index())


@pytest.mark.parametrize("name", unseen.PROTOCOLS)
def test_the_guide_quotes_the_other_protocols_as_they_stand(name):
    guide = (ROOT / "docs" / "benchmark.md").read_text(encoding="utf-8")
    board = pd.read_csv(ROOT / "results" / protocol.folder_name(name) / "headline.csv")
    for _, rows in board[~board["dataset"].str.contains("alone")].groupby("dataset"):
        rmse = rows.set_index("estimator")["headline"]
        rival = rmse.drop("fusion").idxmin()
        assert f"| {rmse['fusion']:.1f} | {rmse[rival]:.1f} | `{rival}` |" in guide


def test_the_scenarios(test_run):
    found, log = {}, test_run.measurements
    for case in scenarios.cases([test_run], [test_run]):
        first = len(test_run) - len(case.reference)
        assert case.reference.tolist() == test_run.soc[first:].tolist()
        slope, offset_a = np.polyfit(log.current_a[first:], case.measurements.current_a, 1)
        error_v = case.measurements.voltage_v - log.voltage_v[first:]
        faults = (first, slope, offset_a, error_v.mean(), error_v.std(), case.initial_soc or 0)
        found.setdefault(case.scenario, []).append(np.round(faults, 3).tolist())
    assert found == {
        "clean": [[0, 1, 0, 0, 0, 0]],
        "wrong-start": [[0, 1, 0, 0, 0, 0.8]],
        "current-offset": [[0, 1, a, 0, 0, 0] for a in (0.1, -0.1)],
        "voltage-noise": [[0, 1, 0, 0, 0.005, 0]],
        "mid-start": [[2000, 1, 0, 0, 0, 0]],
        "mid-offset": [[2000, 1, a, 0, 0, 0] for a in (0.1, -0.1)],
        "voltage-bias": [[2000, 1, 0, v, 0, 0] for v in (0.01, -0.01)],
        "current-gain": [[2000, gain, 0, 0, 0, 0] for gain in (1.02, 0.98)],
        "service": [[1000, 1, 0, 0, 0, 0]],
        "service-offset": [[1000, 1, a, 0, 0, 0] for a in (0.1, -0.1)],
    }


@pytest.mark.measured(LG)
@pytest.mark.parametrize("dataset", [INR, LG])
def test_a_mid_run_start_leaves_twelve_minutes_or_more(entries, dataset):
    runs = [
        run for each in entries(protocol.STANDARD)[dataset, "coulomb"] for run in each.fold.test
    ]
    assert min(run.measurements.time_s[-1] for run in runs) - scenarios.MID_START_S > 720


@pytest.mark.measured
def test_cemas_protocol_scores_as_many_rows_as_they_report(measured):
    folds, skipped = (
        outside.folds(measured, "cema-nmc"),
        outside.PROTOCOLS["cema-nmc"].unscored_rows,
    )
    assert [sum(len(r) - skipped for r in fold.test) for fold in folds] == [31_305, 32_278, 30_899]


@pytest.mark.measured
def test_a_data_folder_without_the_lg_cell_still_serves(measured, command, tmp_path):
    (folder := tmp_path / "data").mkdir()
    for entry in (*data_files(INR), *data_files(PANASONIC)):
        shutil.copy(measured.folder.locate(entry), folder)
    command("data", "--verify", "--data-dir", folder)
    command("data", LG, "--verify", "--data-dir", folder, status=1)
    options = ("--dataset", PANASONIC, "--dataset", LG, "--method", "coulomb", "--out", "out")
    assert f"without {LG}" in command("benchmark", *options, "--data-dir", folder).stderr
    assert set(pd.read_csv(tmp_path / "out" / "headline.csv")["dataset"]) == {PANASONIC}


def test_the_headline_is_the_mean_of_scenarios_and_its_interval_is_paired():
    hard = np.random.default_rng(0).uniform(1, 9, 12)
    rows = [
        ("cell", name, scenario, f"{scenario in scenarios.SERVICE} {run}", error + more)
        for name, more in (("worse", 0.1), ("better", 0))
        for scenario in (*scenarios.LAB, *scenarios.HEADLINE)
        for run, error in enumerate([3.0] if scenario in scenarios.SERVICE else hard)
    ]
    better, worse = ranking.headlines(
        pd.DataFrame(rows, columns=[*scoring.GROUP, "run", "rmse"])
    ).to_dict("records")
    assert better["headline"] == pytest.approx((4 * hard.mean() + 2 * 3.0) / 6)
    assert [worse["behind_low"], worse["behind_high"]] == pytest.approx([0.1, 0.1])


def test_the_interval_is_about_two_standard_errors():
    apart = np.random.default_rng(0).normal(1, 1, 400)
    rows = [("cell", "other", "mid-start", run, 5.0) for run in range(400)]
    rows += [("cell", "mine", "mid-start", run, 5 + more) for run, more in enumerate(apart)]
    runs = pd.DataFrame(rows, columns=[*scoring.GROUP, "run", "rmse"])
    (pair,) = ranking.pairs(runs, ["mine"]).itertuples()
    expected = apart.mean() + np.array([-1.96, 1.96]) * apart.std() / 20
    assert [pair.low, pair.high] == pytest.approx(expected, abs=0.01) and pair.verdict == "worse"


def test_the_example_estimator_enters_beside_a_built_in_one(command, tmp_path, monkeypatch):
    monkeypatch.setattr("common.datasets.calce_a123.TEMPERATURES_C", (25,))
    monkeypatch.setenv("OMP_NUM_THREADS", "1")  # Its idle threads would spin.
    entry = "examples.my_estimator:Boosted"
    options = ("--data", "simulated", "--dataset", "calce-a123", "--method", "coulomb")
    command("benchmark", "--estimator", entry, *options, "--out", "out")
    board = pd.read_csv(tmp_path / "out" / "leaderboard.csv").set_index(["estimator", "scenario"])
    assert board["rmse"]["coulomb", "wrong-start"] == pytest.approx(20, abs=0.1)
    assert board["rmse"][entry, "wrong-start"] == board["rmse"][entry, "clean"] < 10
    assert (board["conditions"] == "simulated data").all()


@pytest.mark.parametrize(
    "reference",
    [
        "nothing",
        "no.such:Class",
        "json:Nope",
        "json:JSONDecoder",
        *(f"examples.my_estimator:Boosted{call}" for call in ("(no=1)", "(a=b)", "(1", "()()")),
    ],
)
def test_a_bad_estimator_is_explained(reference):
    with pytest.raises(InputError, match=re.escape(reference)):
        import_estimator(reference)


def test_the_committed_leaderboard_has_every_scenario_for_each_method():
    board = pd.read_csv(ROOT / "results" / "benchmark" / "leaderboard.csv")
    assert ",".join(board) == "dataset,estimator,scenario,rmse,mae,max,parameters,step_us,batch_us"
    rows = board.drop(columns="batch_us").dropna()[scoring.GROUP].itertuples(index=False, name=None)
    everywhere = product(DATASETS, registry.METHODS, (*scenarios.LAB, *scenarios.MID_RUN))
    assert sorted(rows) == sorted(
        [*everywhere, *product([LG], registry.METHODS, scenarios.SERVICE)]
    )


@pytest.mark.measured
@pytest.mark.parametrize("name", registry.METHODS)
@pytest.mark.slow
def test_the_stored_model_gives_the_committed_scores_on_one_run(measured, name):
    fold = protocol.folds(measured, INR)[0]
    fold = replace(fold, test=[min(fold.test, key=len)])
    store = ModelStore(ROOT / "reproductions/suite/benchmark/models")
    models = [job.method.load(store.shipped_path(job)) for job in jobs_for(name, fold, "standard")]
    scores = scoring.mean_over_seeds([scoring.score_fold(name, model, fold) for model in models])
    committed = pd.read_csv(ROOT / "results" / "benchmark" / "runs.csv")
    both = scores.merge(committed, on=[*scoring.GROUP, "run"])
    assert len(both) == len(scenarios.LAB + scenarios.MID_RUN)
    assert both["rmse_x"].tolist() == pytest.approx(both["rmse_y"].tolist(), abs=0.02)
