"""The LSTM's written-out gradient, and the training loop."""

import random
from dataclasses import replace

import numpy as np
import pytest

from common.networks.backend import keras, tf
from common.networks.checkpoint import Checkpoint
from common.networks.faster import faster
from common.networks.gru import SequenceGRU
from common.networks.layers import SequenceLSTM
from common.networks.network import Architecture
from common.networks.rnn import SequenceRNN
from common.support.errors import InputError, TrainingError
from common.windowing import spans
from reproductions.javid2021.model import Javid2021
from reproductions.javid2021.model import Settings as JavidSettings
from reproductions.ni2020.model import Ni2020, split_sequences
from reproductions.ni2020.model import Settings as NiSettings
from reproductions.zhang2022.model import build_network as zhang_network
from tests.common.estimators.test_estimators import SMALL

# Of the size that the estimators' tests have compiled.
TINY = JavidSettings(**SMALL["javid2021"] | {"epochs": 4, "updates_per_epoch": 3})


def test_sequence_lstm_has_the_values_and_gradients_of_the_keras_layer():
    rng = np.random.default_rng(0)
    x, h, c = (tf.constant(rng.normal(size=s), tf.float32) for s in ((4, 9, 3), (4, 5), (4, 5)))
    options = {"return_sequences": True, "return_state": True}
    layers = keras.layers.LSTM(5, **options), SequenceLSTM(5, **options)
    results = []
    for layer in layers:
        layer.build(x.shape)
        layer.set_weights(layers[0].get_weights())
        with tf.GradientTape() as tape:
            tape.watch([x, h, c])
            outputs = layer(x, initial_state=[h, c])
            loss = sum(tf.reduce_sum(tf.sin(n + output)) for n, output in enumerate(outputs))
        results.append([*outputs, *tape.gradient(loss, [x, h, c, *layer.trainable_weights])])
    for theirs, ours in zip(*results, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=2e-5)


@pytest.mark.parametrize(
    ("stock", "fast", "shapes"),
    [
        (keras.layers.GRU, SequenceGRU, ((3, 15), (5, 15), (2, 15))),
        (keras.layers.SimpleRNN, SequenceRNN, ((3, 5), (5, 5), (5,))),
    ],
)
def test_the_gru_and_the_rnn_have_the_outputs_and_gradients_of_keras(stock, fast, shapes):
    rng, results = np.random.default_rng(0), []
    x, h = (tf.constant(rng.normal(size=shape), tf.float32) for shape in ((4, 7, 3), (4, 5)))
    weights = [rng.normal(0, 0.5, shape) for shape in shapes]
    for kind in (stock, fast):
        layer = kind(5, return_sequences=True, return_state=True)
        layer.build(x.shape)
        layer.set_weights(weights)
        with tf.GradientTape() as tape:
            tape.watch([x, h])
            outputs = layer(x, initial_state=h)
            loss = sum(tf.reduce_sum(tf.sin(n + output)) for n, output in enumerate(outputs))
        results.append([*outputs, *tape.gradient(loss, [x, h, *layer.trainable_weights])])
    for theirs, ours in zip(*results, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=2e-5)


@pytest.mark.parametrize("attention", [True, False])
def test_zhang2022s_network_equals_one_of_stock_layers(attention):
    inputs = keras.Input((30, 3))
    hidden = keras.layers.LSTM(5, return_sequences=attention)(inputs)
    if attention:
        alpha = keras.ops.softmax(keras.layers.Dense(1)(hidden), axis=1)
        hidden = keras.ops.sum(alpha * hidden, axis=1)
    stock, rng = keras.Model(inputs, keras.layers.Dense(1)(hidden)), np.random.default_rng(0)
    x = tf.constant(rng.normal(size=(4, 30, 3)), tf.float32)
    weights, results = [rng.normal(size=w.shape) for w in stock.weights], []
    for model in (stock, faster(zhang_network(30, 5, attention))):
        model.set_weights(weights)
        with tf.GradientTape() as tape:
            output = model(x)
        results.append([output, *tape.gradient(output, model.trainable_weights)])
    for theirs, ours in zip(*results, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=2e-5)


class KilledAtHalfTime(Checkpoint):
    def report(self, stage_share):
        if stage_share == 0.5:
            raise KeyboardInterrupt


@pytest.mark.parametrize("learns", ["each-step", "whole-run"])
@pytest.mark.slow
def test_a_resumed_fit_equals_an_unbroken_one(learns, training_runs, tmp_path, monkeypatch):
    settings = replace(TINY, learns=learns)
    monkeypatch.setenv("SOC_CHECKPOINT_SECONDS", "0")
    with pytest.raises(KeyboardInterrupt):
        Javid2021(settings).fit(training_runs, checkpoint=KilledAtHalfTime(tmp_path))
    assert len(Checkpoint(tmp_path).load()["loss"]) == 2
    unbroken, other_seed = (Javid2021(settings, seed).fit(training_runs) for seed in (0, 1))
    resumed = Javid2021(settings).fit(training_runs, checkpoint=Checkpoint(tmp_path))
    assert resumed.history == unbroken.history != other_seed.history
    np.testing.assert_equal(resumed._arrays(), unbroken._arrays())


def test_runs_aside_reach_neither_the_scaler_nor_the_weights(training_runs, test_run):
    hot = replace(test_run.measurements, temperature_c=test_run.measurements.temperature_c + 40)
    watched = Javid2021(TINY).fit(training_runs, aside=[replace(test_run, measurements=hot)])
    np.testing.assert_equal(watched._arrays(), Javid2021(TINY).fit(training_runs)._arrays())


def test_ni2020_never_trains_on_its_held_out_sequences(training_runs):
    settings = NiSettings(sequence=50, epochs=3, fresh_cuts=True, keep_best=False)
    held_out = np.concatenate(split_sequences(training_runs, 50, 0)[1:])
    soc = np.concatenate([run.soc for run in training_runs])
    soc[spans(held_out, 50)] = 99
    labels = np.split(soc, np.cumsum([len(run) for run in training_runs])[:-1])
    spoilt = [replace(run, soc=label) for run, label in zip(training_runs, labels, strict=True)]
    np.testing.assert_equal(
        *(Ni2020(settings).fit(runs)._arrays() for runs in (spoilt, training_runs))
    )


def test_a_loss_that_is_not_finite_fails_loudly(training_runs):
    model = Javid2021(replace(TINY, learning_rate=1e38))
    with pytest.raises(TrainingError, match="nothing was stored"):
        model.fit(training_runs)
    with pytest.raises(InputError, match="not trained"):
        model.save("unused")


def test_runs_shorter_than_a_sequence_are_explained(test_run):
    short = replace(test_run, measurements=test_run.measurements[:10], soc=test_run.soc[:10])
    with pytest.raises(InputError, match=r"too short.*40 samples"):
        Javid2021(TINY).fit([short])


def test_initial_weights_depend_on_the_seed_and_not_on_the_global_generator():
    disturbances = [False, False, True]

    def build(disturbed):
        inputs = keras.Input((3,))
        if disturbed and disturbances.pop():
            random.random()  # As another thread might.
        return keras.Model(inputs, keras.layers.Dense(4)(inputs))

    keras.utils.set_random_seed(7)
    expected = build(False).get_weights()
    before = random.getstate()
    np.testing.assert_equal(Architecture(build, (True,)).first_weights(7), expected)
    assert random.getstate() == before


def test_repeated_work_takes_no_new_memory_from_the_system():
    resource = pytest.importorskip("resource")

    def page_faults():
        before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
        tf.fill((20_000_000,), 1.0)  # As large as the record of one of javid2021's batches.
        return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before

    assert min(page_faults() for _ in range(4)) < 10
