import numpy as np
import pytest

from common.networks.backend import keras, tf
from reproductions.javid2021.roadam import LossReportingModel, RoAdam

GRADIENTS = np.random.default_rng(0).normal(size=(12, 3)).astype("float32")


def trajectory(optimiser, losses):
    weights, visited = keras.Variable(np.zeros(3, "float32")), []
    optimiser.build([weights])
    for gradient, loss in zip(GRADIENTS, losses, strict=True):
        if isinstance(optimiser, RoAdam):
            optimiser.observe_loss(tf.constant(loss, tf.float32))
        optimiser.apply([tf.constant(gradient)], [weights])
        visited.append(weights.numpy())
    return np.array(visited)


@pytest.mark.parametrize(("k", "K"), [(0.1, 10), (1.5, 4)])
def test_roadam_follows_equations_10_and_12(k, K):
    losses = [1, 0.9, 50, 0.5, 0.6, 0.59, 3, 0.001, 0.2, 0.21, 0.1, 0.3]
    w, m, v, d, expected = np.zeros(3), 0, 0, 1, []
    for t, (g, loss) in enumerate(zip(GRADIENTS, losses, strict=True), start=1):
        m, v = 0.9 * m + 0.1 * g, 0.999 * v + 0.001 * g**2
        if t > 1:
            ratio = loss / losses[t - 2]
            r = min(max(k, ratio), K) if ratio >= 1 else min(max(1 / K, ratio), 1 / k)
            d = 0.8 * d + 0.2 * r
        w = w - 0.01 * m / (1 - 0.9**t) / (d * np.sqrt(v / (1 - 0.999**t)) + 1e-8)
        expected.append(w)
    np.testing.assert_allclose(
        trajectory(RoAdam(0.01, beta_3=0.8, k=k, K=K), losses), expected, atol=1e-6
    )


def test_roadam_is_adam_while_the_loss_is_constant():
    adam = trajectory(keras.optimizers.Adam(0.01, epsilon=1e-9), [0.3] * 12)
    np.testing.assert_allclose(trajectory(RoAdam(0.01), [0.3] * 12), adam, atol=1e-6)


def test_roadam_takes_a_smaller_step_after_an_outlier():
    calm, jolted = (trajectory(RoAdam(0.01), [1] * 11 + [last]) for last in (1, 100))
    shrinkage = (jolted[-1] - jolted[-2]) / (calm[-1] - calm[-2])
    np.testing.assert_allclose(shrinkage, 1 / (0.999 + 0.001 * 10), rtol=1e-4)


def test_roadam_saves_loads_and_resumes_inside_fit(tmp_path):
    x = np.random.default_rng(0).normal(size=(32, 3)).astype("float32")
    inputs = keras.Input((3,))
    model = LossReportingModel(inputs, keras.layers.Dense(1)(inputs))
    model.compile(RoAdam(0.05, beta_3=0.5), "mae")
    options = {"batch_size": 8, "shuffle": False, "verbose": 0}
    model.fit(x, x.sum(axis=1), **options)
    model.save(tmp_path / "model.keras")
    resumed = keras.saving.load_model(tmp_path / "model.keras")
    assert float(resumed.optimizer.d.numpy()) == float(model.optimizer.d.numpy()) != 1
    for each in (model, resumed):
        each.fit(x, x.sum(axis=1), **options)
    np.testing.assert_allclose(resumed.get_weights()[0], model.get_weights()[0], atol=1e-7)
