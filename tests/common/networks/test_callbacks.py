"""With callbacks, training is `keras.Model.fit` on the plain model, and equals the fast loop."""

import runpy
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from common.networks import backend
from common.networks.backend import keras, tf
from common.networks.checkpoint import Checkpoint
from common.networks.network import Architecture
from common.networks.recipe import Recipe
from common.networks.regressors import WindowRegressor
from common.support.errors import DivergedError, InputError
from reproductions import api

pytestmark = pytest.mark.filterwarnings("ignore:Even though the `tf.config")
C = keras.callbacks
SEQUENCES = {"units": (3,), "sequence": 20, "separate_branches": False, "batch_size": 4}
METHODS = {
    "fnn": {"units": 4, "updates_per_epoch": 3, "l2": 0.01},
    "zhang2022": {"units": 3, "window": 5, "batch_size": 8, "updates_per_epoch": 3},
    "ni2020": {"units": 3, "sequence": 20},
    # RoAdam, and epochs of 7 or 8 batches.
    "javid2021": SEQUENCES | {"sequence": 22, "updates_per_epoch": 0},
    "javid2021 whole-run": SEQUENCES | {"learns": "whole-run", "lanes": 0},
    "zeng2023": {"units": 3, "window": 3},
    "fusion": {"units": 4, "members": 2, "examples": 500, "updates_per_epoch": 3},
}


def new(name="fnn", **changes):
    return api.new_estimator(name.split()[0], **{"epochs": 3} | METHODS[name] | changes)


def weights(model):
    return np.concatenate([w.ravel() for w in model.keras_model().get_weights()])


def hook(**hooks):
    """A callback whose hooks take the model first."""
    made = C.LambdaCallback()
    for name, action in hooks.items():
        setattr(made, name, lambda *given, action=action, **_: action(made.model, *given))
    return made


def inputs_of(plain):
    """Unscaled, and beyond the training range too."""
    shape = [size or 7 for size in plain.input_shape]
    return np.random.default_rng(0).uniform(2, 5, shape).astype(np.float32)


@pytest.fixture(scope="module")
def runs(training_runs):
    return [
        replace(r, measurements=r.measurements[:300], soc=r.soc[:300]) for r in training_runs[:2]
    ]


@pytest.fixture
def eager():
    """Each fit with callbacks compiles its step anew, which takes longer than a few updates. The
    tests of freezing, of backups and of both loops keep the compiled step."""
    tf.config.run_functions_eagerly(True)
    yield
    tf.config.run_functions_eagerly(False)


@pytest.fixture(scope="module")
def opposite(runs):
    """Its loss rises as the network learns."""
    return [replace(runs[0], soc=-9 - runs[0].soc)]


OPEN = """
import sys
sys.modules["common"] = sys.modules["reproductions"] = None
import pathlib, keras, numpy as np
for path in pathlib.Path().glob("*.keras"):
    wanted = np.load(path.with_suffix(".npz"))
    np.testing.assert_allclose(keras.saving.load_model(path)(wanted["x"]), wanted["y"], atol=1e-5)
    print(path.stem)
"""


@pytest.mark.slow
def test_each_kind_of_method_trains_alike_in_both_loops_and_is_saved_plain(
    runs, training_runs, tmp_path
):
    for name in METHODS:
        data = training_runs[:2] if name == "fusion" else runs
        fast = new(name).fit(data, aside=runs[:1])
        saving = C.ModelCheckpoint(tmp_path / f"{name}.keras")
        model = new(name, keep_best=False).fit(data, aside=runs[:1], callbacks=[saving])
        if fast.settings.keep_best:
            assert np.argmin(fast.history["validation_loss"]) == 2
        np.testing.assert_allclose(weights(model), weights(fast), atol=1e-5, err_msg=name)
        assert model.history.keys() == fast.history.keys()
        for curve, values in fast.history.items():
            assert model.history[curve] == pytest.approx(values, rel=1e-4), name
        x = inputs_of(plain := model.keras_model())
        np.savez(tmp_path / name, x=x, y=plain(x))
    done = subprocess.run(
        [sys.executable, "-c", OPEN], cwd=tmp_path, capture_output=True, text=True
    )
    assert sorted(done.stdout.splitlines()) == sorted(METHODS), done.stderr


def with_statistics():
    x = keras.Input((1, 2))
    hidden = keras.layers.Dense(4, kernel_regularizer="l2", activity_regularizer="l1")(x[:, 0])
    hidden = keras.layers.Dropout(0.3)(keras.layers.BatchNormalization(momentum=0.5)(hidden))
    return keras.Model(x, keras.layers.Dense(1, kernel_constraint="non_neg")(hidden))


def test_both_loops_treat_dropout_batch_statistics_and_penalties_alike():
    x, found = np.random.default_rng(0).normal(size=(64, 2)), []
    for callbacks in ([], [C.History()]):
        regressor, checkpoint = (
            WindowRegressor(Architecture(with_statistics), "unit", 1),
            Checkpoint(None),
        )
        checkpoint.callbacks = callbacks
        recipe = Recipe(2, 32, optimiser="SGD", learning_rate=0.1)
        regressor.fit(x, x[:, 0], np.arange(64), None, recipe, 0, checkpoint)
        found.append(np.concatenate([w.ravel() for w in regressor.network.weights]))
    np.testing.assert_allclose(*found, atol=1e-5)


@pytest.mark.parametrize("name", ["fnn", "ni2020"])
def test_a_callback_predicts_and_evaluates_on_unscaled_inputs(name, runs, eager):
    seen = {}

    def look(model, _):
        x = inputs_of(model)
        seen["soc"] = model.predict(x, verbose=0)
        seen["loss"] = model.evaluate(x, seen["soc"] + 0.5, verbose=0)

    model = new(name, loss="mae", epochs=1, updates_per_epoch=1).fit(
        runs, aside=runs[:1], callbacks=[hook(on_train_end=look)]
    )
    plain = model.keras_model()
    np.testing.assert_allclose(seen["soc"], plain(inputs_of(plain)), atol=1e-5)
    assert seen["loss"] == pytest.approx(0.5 * model.regressor.target_scale, rel=1e-4)


def warm_up(model, _):
    if (done := int(model.optimizer.iterations)) < 2:
        model.optimizer.learning_rate = 0.005 * (done + 1)


@pytest.mark.parametrize(
    ("callback", "expected"),
    [
        (C.History(), [0.01, 0.0075, 0.0025]),
        (C.LearningRateScheduler(lambda epoch, rate: rate / (1 + epoch // 2)), [0.01, 0.01, 0.005]),
        (C.ReduceLROnPlateau("loss", 0.5, patience=1, min_delta=9), [0.01, 0.01, 0.005]),
        (hook(on_train_batch_begin=warm_up), [0.01, 0.01, 0.01]),
    ],
)
def test_the_rate_decays_unless_a_callback_sets_it(callback, expected, runs, eager):
    rates = []
    note = hook(on_train_batch_end=lambda m, *_: rates.append(float(m.optimizer.learning_rate)))
    new(cosine_decay=True, learning_rate=0.01).fit(runs, callbacks=[callback, note])
    assert len(rates) == 9 and rates[2::3] == pytest.approx(expected)


def test_a_layer_stays_as_it_is_while_it_is_frozen(runs):
    seen = []

    def freeze(model, epoch, *_):
        first, *_, last = (layer for layer in model.layers if layer.weights)
        first.trainable = epoch == 1
        seen.append([first.get_weights()[0], last.get_weights()[0]])

    model = new().fit(runs, callbacks=[hook(on_epoch_begin=freeze)])
    freeze(model.keras_model(), 3)
    moved = [
        [not np.array_equal(a, b) for a, b in zip(*seen[e : e + 2], strict=True)] for e in range(3)
    ]
    assert moved == [[False, True], [True, True], [False, True]]


@pytest.mark.parametrize(
    ("name", "done", "left"),
    [
        ("fnn", 2, [2]),
        pytest.param("javid2021 whole-run", 1, [1, 2], marks=pytest.mark.slow),
        pytest.param("zeng2023", 4, [1, 2], marks=pytest.mark.slow),
    ],
)
def test_a_backup_resumes_where_it_stopped(name, done, left, runs, tmp_path):
    begun = []

    def fit(stop_at):
        def begin(_model, epoch, _logs):
            if len(begun) == stop_at:
                raise KeyboardInterrupt
            begun.append(epoch)

        callbacks = [C.BackupAndRestore(tmp_path / "backup"), hook(on_epoch_begin=begin)]
        return new(name).fit(runs, callbacks=callbacks)

    with pytest.raises(KeyboardInterrupt):
        fit(done)
    resumed, unbroken = fit(None), new(name).fit(runs)
    assert begun[done:] == left and not (tmp_path / "backup").exists()
    np.testing.assert_allclose(weights(resumed), weights(unbroken), atol=1e-5)
    assert resumed.history["loss"] == pytest.approx(unbroken.history["loss"], rel=1e-4)


def test_a_loss_of_nan_ends_the_training_at_once_and_only_restored_weights_are_kept(runs, eager):
    batches = []

    def spoil(model, _):
        batches.append(model.get_weights())
        if len(batches) == 4:
            model.set_weights([np.nan * values for values in batches[-1]])

    callbacks = [hook(on_train_batch_begin=spoil), C.TerminateOnNaN()]
    with pytest.raises(DivergedError):
        new().fit(runs, callbacks=callbacks)
    assert len(batches) == 4
    batches.clear()
    restoring = C.EarlyStopping("loss", patience=9, restore_best_weights=True)
    model = new().fit(runs, callbacks=[*callbacks, restoring])
    np.testing.assert_equal(model.keras_model().get_weights(), batches[3])


@pytest.mark.parametrize(("restores", "epoch"), [(False, 0), (True, 1)])
def test_restore_best_weights_overrides_keep_best(restores, epoch, runs, opposite, eager):
    seen = []
    stopping = C.EarlyStopping(patience=9, start_from_epoch=1, restore_best_weights=restores)
    note = hook(on_epoch_end=lambda model, *_: seen.append(model.get_weights()))
    model = new(keep_best=True, epochs=9, patience=2, optimiser="SGD")
    model.fit(runs, aside=opposite, callbacks=[stopping, note])
    assert len(seen) == 3 and np.all(np.diff(model.history["validation_loss"]) > 0)
    np.testing.assert_equal(model.keras_model().get_weights(), seen[epoch])


def test_callbacks_stop_and_log_by_epoch_and_by_batch(runs, tmp_path):
    pytest.importorskip("tensorboard")
    callbacks = [
        C.EarlyStopping(min_delta=9, patience=1),
        C.CSVLogger(tmp_path / "log.csv"),
        C.TensorBoard(tmp_path / "board", update_freq="batch"),
        C.ModelCheckpoint(tmp_path / "{epoch}-{batch}.keras", save_freq=4),
    ]
    model = new().fit(runs, aside=runs[:1], callbacks=callbacks)
    logged = pd.read_csv(tmp_path / "log.csv")
    assert len(logged) == 2 and logged["loss"].tolist() == pytest.approx(model.history["loss"])
    assert logged["val_loss"].tolist() == pytest.approx(model.history["validation_loss"])
    events = b"".join(path.read_bytes() for path in tmp_path.glob("board/*/events*"))
    assert (events.count(b"epoch_loss"), events.count(b"batch_loss")) == (4, 6)
    assert int(keras.saving.load_model(tmp_path / "2-1.keras").optimizer.iterations) == 4


@pytest.mark.slow
def test_each_of_zeng2023s_networks_has_the_callbacks_afresh(runs, tmp_path):
    shapes = []

    def worsen(model, _, logs):
        shapes.append((model.input_shape, model.output_shape))
        logs["score"] = -len(shapes) if len(shapes) <= 3 else 9 - len(shapes)

    best = C.ModelCheckpoint(tmp_path / "best.keras", "score", save_best_only=True, mode="min")
    callbacks = [hook(on_epoch_end=worsen), best, C.CSVLogger(tmp_path / "log.csv")]
    model = new("zeng2023").fit(runs, callbacks=callbacks)
    assert shapes == [((None, 5, 3), (None, 1))] * 6 and best.best == 3
    x = inputs_of(plain := model.keras_model())
    np.testing.assert_allclose(keras.saving.load_model(best.filepath)(x), plain(x), atol=1e-6)
    assert (tmp_path / "network1/best.keras").exists()
    curves = model.history["first_validation_loss"] + model.history["validation_loss"]
    assert pd.read_csv(tmp_path / "log.csv")["val_loss"].tolist() == pytest.approx(curves)


@pytest.mark.slow
def test_zeng2023s_validation_curve_is_of_its_held_out_windows_and_moves_no_weight(runs):
    model, blind = new("zeng2023").fit(runs), new("zeng2023")
    training, held_out = model.split(runs)
    blind.split = lambda _: [training, held_out[:0]]
    assert np.array_equal(weights(blind.fit(runs)), weights(model))
    logs = [run.measurements for run in runs]
    first = np.concatenate([model.stages(log, np.zeros(len(log))).lstm for log in logs])
    errors = (first - np.concatenate([run.soc for run in runs]))[held_out + 2]
    assert model.history["first_validation_loss"][-1] == pytest.approx(np.mean(errors**2), rel=1e-4)


def test_what_cannot_be_called_back_is_refused(runs):
    with pytest.raises(InputError, match="not an instance"):
        new().fit(runs, callbacks=[C.EarlyStopping])
    with pytest.raises(InputError, match="no network"):
        api.new_estimator("coulomb").fit(runs, callbacks=[C.History()])


@pytest.mark.parametrize("gpus", [0, 1])
def test_only_a_gpu_is_asked_for_repeatable_sums(gpus, monkeypatch):
    asked = []
    monkeypatch.setattr(tf.config, "get_visible_devices", lambda _: ["gpu"] * gpus)
    monkeypatch.setattr(tf.config.experimental, "get_device_details", lambda _: {})
    monkeypatch.setattr(tf.config.experimental, "enable_op_determinism", lambda: asked.append(1))
    runpy.run_path(backend.__file__)
    assert len(asked) == gpus
