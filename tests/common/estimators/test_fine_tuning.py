"""Going on from a trained model, and taking its network away as plain Keras."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from common.datasets import load
from common.metrics import rmse
from common.support.errors import InputError, TrainingError
from common.windowing import causal_windows
from reproductions import api
from tests.common.service.own_cell.test_own_cell import save

STORED = Path(__file__).parents[2] / "stored"
# The latest of each method.
TINY = {folder.name: folder for folder in sorted(STORED.glob("*/models/*"))}
NETWORKS = sorted(TINY.keys() - {"coulomb", "ecm-ukf"})
BRIEF = {"epochs": 1, "updates_per_epoch": 2}


def in_parallel(run, cells):
    log = replace(run.measurements, current_a=cells * run.measurements.current_a)
    return replace(run, measurements=log, capacity_ah=cells * run.capacity_ah, cell="larger")


@pytest.mark.parametrize("method", NETWORKS)
@pytest.mark.slow
def test_at_a_rate_of_0_nothing_changes_and_at_another_it_does(method, test_run, tmp_path):
    before, larger = api.load_model(TINY[method]), in_parallel(test_run, 10)
    expected = before.estimate(test_run.measurements[:200])
    model = before.with_settings(learning_rate=0, **BRIEF).fit([larger], warm_start=True)
    assert model.domain.capacity_ah == 10 * before.domain.capacity_ah
    assert model.estimate(larger.measurements[:200]) == pytest.approx(expected, abs=1e-5)
    model.with_settings(learning_rate=1e-3).fit([larger], warm_start=True).save(tmp_path)
    tuned = api.load_model(tmp_path)
    assert tuned.estimate(larger.measurements[:200]) != pytest.approx(expected, abs=1e-5)
    first = tuned.fine_tuned_from["fine_tuned_from"]
    assert first["trained_on"]["capacity_ah"] == before.domain.capacity_ah


def test_an_optimiser_that_copies_the_weights_copies_this_models(test_run):
    before = api.load_model(TINY["fnn"])
    model = before.with_settings(optimiser="ScheduleFreeAdamW", learning_rate=0, **BRIEF)
    log = test_run.measurements[:200]
    found = model.fit([test_run], warm_start=True).estimate(log)
    assert found == pytest.approx(before.estimate(log), abs=1e-5)


def test_a_failed_fine_tuning_leaves_the_model_as_it_was(test_run):
    model = api.load_model(TINY["fnn"]).with_settings(learning_rate=1e38, epochs=3)
    expected = model.estimate(test_run.measurements)
    with pytest.raises(TrainingError):
        model.fit([in_parallel(test_run, 10)], warm_start=True)
    assert np.array_equal(model.estimate(test_run.measurements), expected)


def test_what_cannot_be_done_to_a_trained_model_is_explained(test_run, capfd):
    model = api.load_model(TINY["fnn"])
    with pytest.raises(InputError, match=r"do not fit units=99.*new_estimator"):
        model.with_settings(units=99)
    with pytest.raises(InputError, match="no network to fine-tune"):
        api.load_model(TINY["coulomb"]).fit([test_run], warm_start=True)
    model.with_settings(**BRIEF).fit([test_run])
    assert "warm_start=True" in capfd.readouterr().err


@pytest.mark.slow
def test_train_from_a_model_keeps_its_network_and_its_folder(command, tmp_path, test_run):
    save(test_run, tmp_path / "a.csv")
    (first := api.load_model(TINY["fnn"])).save(tmp_path / "first")
    line = "train a.csv --from first --capacity-ah 2 --initial-soc 1 --epochs 1"
    assert "the input" in command(*line.split(), "-o", "first", status=2).stderr
    assert "not gru" in command(*line.split(), "--method", "gru", "-o", "b", status=2).stderr
    command(*line.split(), "--set", "learning_rate=0", "-o", "tuned")
    tuned, log = api.load_model(tmp_path / "tuned"), test_run.measurements
    assert tuned.estimate(log) == pytest.approx(first.estimate(log), abs=1e-6)
    assert tuned.fine_tuned_from["weights_sha256"] in (tmp_path / "first/card.json").read_text()


def test_the_api_takes_runs(training_runs, test_run, tmp_path):
    starts = np.ones(len(training_runs))
    training = api.train(training_runs, method="coulomb", initial_soc=starts)
    assert training.held_out and training.model.domain.data == "simulated"
    errors = [
        api.estimate(r, model=training.model).errors for r in (test_run, in_parallel(test_run, 3))
    ]
    assert errors[0] == pytest.approx(errors[1]) and errors[0]["rmse"] < 0.05
    result = api.benchmark(logs=training_runs[:2], methods="coulomb", out=tmp_path, jobs=1)
    assert set(result.headline["conditions"]) == {"simulated data, quick budget"}


@pytest.mark.measured("lg-18650hg2")
@pytest.mark.slow
def test_fine_tuning_zhang2022_on_one_lg_run_helps_on_another():
    runs = {run.profile: run for run in load.lg_hg2(charges=False) if run.temperature_c == 25}
    brief = {"epochs": 5, "updates_per_epoch": 30}
    model, test = api.load_model("zhang2022").with_settings(**brief), runs["US06"]
    before = api.estimate(test, model=model).errors["rmse"]
    model.fit([runs["Mixed1"]], warm_start=True)
    assert rmse(model.estimate(test.measurements), test.soc) < 0.8 * before


def inputs_and_outputs(model, log):
    """As `keras_inputs` describes them."""
    if model.method == "fusion":
        x = np.linspace(*model.voltage.limits, 5)
        return x, np.transpose(model.voltage.members(x), (2, 1, 0, 3))
    if model.method == "zeng2023":
        stages = model.stages(log, np.linspace(0.9, 0.8, len(log)))
        signals = np.column_stack([log.voltage_v, log.current_a, stages.ukf])
        return causal_windows(signals, 2 * model.settings.window - 1), stages.proposed[:, None]
    regressor, features, soc = model.regressor, model.features(log), model.network_estimate(log)
    if hasattr(regressor, "lanes"):
        return features[None, : regressor.length], soc[None, : regressor.length, None]
    return causal_windows(features, regressor.length, regressor.lead), soc[:, None]


OPEN_EACH = """
import pathlib, sys
sys.modules["common"] = sys.modules["reproductions"] = None
import keras, numpy as np
for path in pathlib.Path().glob("*.keras"):
    model, wanted = keras.saving.load_model(path), np.load(path.with_suffix(".npz"))
    print(path.stem, np.abs(model(wanted["x"].astype("float32")).numpy() - wanted["y"]).max())
"""


@pytest.mark.slow
def test_each_exported_network_opens_without_our_package(tmp_path, test_run):
    for method in NETWORKS:
        model = api.load_model(TINY[method])
        for _ in range(2):  # Its own file may be replaced.
            api.export_model(model, tmp_path / f"{method}.keras", format="keras")
        x, y = inputs_and_outputs(model, test_run.measurements[:200])
        assert f", {x.shape[-1]})" in model.keras_inputs()
        np.savez(tmp_path / method, x=x, y=y)
    done = subprocess.run(
        [sys.executable, "-c", OPEN_EACH], cwd=tmp_path, capture_output=True, text=True
    )
    errors = dict(map(str.split, done.stdout.splitlines()))
    assert sorted(errors) == NETWORKS, done.stderr
    assert max(map(float, errors.values())) < 1e-4, errors
