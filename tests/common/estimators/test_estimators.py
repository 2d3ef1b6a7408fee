"""The contract, for every registered estimator."""

import gc
import inspect
import json
import sys
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from common.estimators.estimate import Start
from common.metrics import rmse
from common.service.earlier.fusion_stream import ensemble
from common.stream import Constants
from common.support.errors import InputError
from reproductions import api
from reproductions.suite import registry

# Small enough to train in seconds, with every code path of the full size.
SMALL = {
    "zhang2022": {"units": 16, "window": 8, "epochs": 1, "learning_rate": 0.01},
    "javid2021": {"units": (12, 4), "sequence": 40, "epochs": 8, "learning_rate": 0.01},
    "ni2020": {"sequence": 50, "epochs": 50},
    "li2023": {"units": 8, "epochs": 4, "updates_per_epoch": 500, "optimiser": "Adam"},
    "zeng2023": {"units": 8, "epochs": 1, "learning_rate": 0.01},
    "fusion": {"updates_per_epoch": 20, "examples": 10_000, "units": 16, "members": 2},
    "gru": {"units": 8, "sequence": 40, "updates_per_epoch": 15},
    "lstm": {"units": 8, "sequence": 40, "updates_per_epoch": 15},
    "tcn": {"units": 8, "sequence": 20, "updates_per_epoch": 15},
    "transformer": {"units": 8, "sequence": 40, "updates_per_epoch": 15, "learning_rate": 0.01},
    "nn-ukf": {"units": 8, "window": 5, "updates_per_epoch": 20},
    "fnn": {"units": 8, "mean_s": 60, "updates_per_epoch": 20},
}
NETWORKS = list(SMALL)


@pytest.fixture(scope="module", params=registry.METHODS)
def model(request, training_runs):
    method = registry.method(request.param)
    return method(replace(method.settings_type(), **SMALL.get(request.param, {}))).fit(
        training_runs
    )


def streamed(model, log, initial_soc=None):
    columns = log.time_s, log.voltage_v, log.current_a, log.temperature_c
    return np.array(list(map(model.stream(initial_soc).step, *columns)))


def test_it_learns(model, test_run):
    # Always answering the mean scores 0.28.
    assert rmse(model.estimate(test_run.measurements), test_run.soc) < 0.09


def test_estimate_is_never_given_the_reference(model):
    assert list(inspect.signature(model.estimate).parameters) == ["measurements", "initial_soc"]


@pytest.mark.parametrize("samples", [1, 7, 333])
def test_the_future_changes_nothing(model, test_run, samples):
    whole = model.estimate(test_run.measurements)
    assert model.estimate(test_run.measurements[:samples]) == pytest.approx(
        whole[:samples], abs=1e-5
    )


@pytest.mark.parametrize("initial_soc", [None, 0.6])
def test_the_stream_equals_the_batch(model, test_run, initial_soc):
    log = test_run.measurements[100:480]
    log = replace(log, time_s=log.time_s + np.random.default_rng(0).uniform(0, 0.5, len(log)))
    expected = model.estimate(log, initial_soc)
    assert streamed(model, log, initial_soc) == pytest.approx(expected, abs=1e-4)


def test_a_batch_of_logs_equals_each_alone(model, test_run):
    """The last two repeat the end of another, which a network need not compute again."""
    cuts = slice(90), slice(500, 700), slice(500, 700), slice(620, 700)
    logs, starts = [test_run.measurements[rows] for rows in cuts], [0.9, None, 0.5, None]
    together = model.estimates(logs, [Start(soc) for soc in starts])
    for found, log, start in zip(together, logs, starts, strict=True):
        assert found.soc == pytest.approx(model.estimate(log, start), abs=1e-5)


def test_it_survives_saving(model, test_run, tmp_path):
    model.save(tmp_path / "model")
    loaded, log = api.load_model(tmp_path / "model"), test_run.measurements[:300]
    assert (loaded.settings, loaded.domain) == (model.settings, model.domain)
    assert loaded.estimate(log).tolist() == model.estimate(log).tolist()


def test_bad_calls_are_refused(model, test_run):
    with pytest.raises(InputError, match="not trained"):
        type(model)().estimate(test_run.measurements)
    with pytest.raises(InputError, match="fraction"):
        model.estimate(test_run.measurements, initial_soc=80)
    stream = model.stream()
    stream.step(5, 3.7, 0, 25)
    for sample, cause in (((4, 3.7, 0, 25), "backwards"), ((6, 3.7, np.nan, 25), "not finite")):
        with pytest.raises(InputError, match=cause):
            stream.step(*sample)


def test_a_stream_does_not_grow(model, test_run):
    stream = model.stream()
    sizes = []
    gc.freeze()  # Or each collection would go through all the networks trained so far.
    tracemalloc.start()
    for time_s in range(400):
        stream.step(time_s, 3.7, -1.0, 25)
        if time_s in (99, 399):
            gc.collect()
            sys._clear_type_cache()  # It keeps the names that TensorFlow looks up, up to a bound.
            sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[1] - sizes[0] < 300 * 24  # Less than one float object for each sample.


def test_the_export_matches_keras_in_the_litert_interpreter(model, test_run, tmp_path):
    from ai_edge_litert.interpreter import Interpreter

    if model.method not in NETWORKS:
        with pytest.raises(InputError, match="no network"):
            api.export_model(model, tmp_path)
        return
    api.export_model(model, tmp_path)
    settings = json.loads((tmp_path / "settings.json").read_text())
    regressors, rng = model.litert_parts()[0].values(), np.random.default_rng(0)
    for described, regressor in zip(settings["networks"], regressors, strict=True):
        interpreter = Interpreter(str(tmp_path / described["file"]))
        operators = {op["op_name"] for op in interpreter._get_ops_details()}
        assert not any(name.startswith("Flex") or name == "CUSTOM" for name in operators)
        inputs = [rng.uniform(-1, 1, shape).astype("float32") for shape in regressor.step_shapes()]
        if "temperature_c" in described["inputs"]:  # The graph holds it within its range.
            k = described["inputs"].index("temperature_c")
            ends = np.subtract(model.temperature_range_c, described["offset"][k])
            inputs[0][..., k] = inputs[0][..., k].clip(*ends * described["gain"][k])
        found = interpreter.get_signature_runner()(
            **dict(zip(("features", "state"), inputs, strict=False))
        )
        keras_model = regressor.network.to_keras()
        expected = keras_model(inputs) if len(inputs) > 1 else [keras_model(inputs[0])]
        for name, values in zip(("output", "next_state"), expected, strict=False):
            scale = described["output_per_soc"] if name == "output" else 1
            np.testing.assert_allclose(found[name] / scale, values / scale, atol=1e-4)
        # As LiteRT Micro runs it: by place, with no signature.
        interpreter = Interpreter(str(tmp_path / described["file"]))
        interpreter.allocate_tensors()
        for name, values in zip(("features", "state"), inputs, strict=False):
            place = interpreter.get_input_details()[described["input_indices"][name]]
            interpreter.set_tensor(place["index"], values)
        interpreter.invoke()
        for name, index in described["output_indices"].items():
            tensor = interpreter.get_tensor(interpreter.get_output_details()[index]["index"])
            np.testing.assert_allclose(tensor, found[name], atol=1e-6)
        assert described["gain"] == regressor.scaler.gain.tolist()


def test_the_first_fusions_numpy_ensemble_is_the_keras_network():
    model = api.load_model(Path(__file__).parents[2] / "stored/format1/models/fusion")
    regressor = model.litert_parts()[0]["model"]
    features = np.random.default_rng(0).normal(regressor.scaler.offset, 0.2, (9, 14))
    soc, log_variance = np.array(regressor.network.to_keras()(regressor.scaler(features))).T
    variance = np.exp(np.minimum(log_variance, 0)).mean(axis=0) + soc.var(axis=0)
    found = ensemble(Constants(**model.portable().constants), features)
    np.testing.assert_allclose(found, [soc.mean(axis=0), variance], atol=1e-5)
