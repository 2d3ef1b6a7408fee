from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.special import expit

from common.datasets import simulated
from common.datasets.registry import A123
from common.experiment.variants import Scorer
from common.networks.layers import SequenceLSTM
from common.networks.network import Network
from common.normalisation import Scaler
from common.sweeps.store import ModelStore
from reproductions.javid2021.experiment import TABLES, Reproduction
from reproductions.javid2021.model import Javid2021, Settings, tuned_online
from reproductions.javid2021.studies import last_true_soc, online_variants

BLOCK, RATE = 5, 0.02
WHOLE = simulated.run("DST", 25)
# Four blocks and a short one, over a whole discharge.
ROWS = slice(0, 23 * (len(WHOLE) // 23), len(WHOLE) // 23)
RUN = replace(WHOLE, measurements=WHOLE.measurements[ROWS], soc=WHOLE.soc[ROWS])


@pytest.fixture(scope="module")
def model():
    model = Javid2021(Settings(units=(2,)))
    regressor, rng = model.regressor, np.random.default_rng(0)
    shapes = [weight.shape for weight in regressor.architecture.template().weights]
    weights = [rng.normal(0, 0.5, shape).astype("float32") for shape in shapes]
    regressor.network = Network(regressor.architecture, weights)
    regressor.scaler = Scaler(np.array([3.6, 0, 20]), np.array([2, 0.5, 0.1]))
    return model


def by_the_equations(model, run):
    """The paper's equations in plain NumPy, with gradients by finite differences."""
    network = model.regressor.network
    w = np.concatenate(
        [np.ravel(network.packed(SequenceLSTM)), *map(np.ravel, network.weights[-2:])]
    )
    x, w = model.regressor.scaler(model.features(run.measurements)), w.astype(float)

    def forward(w, x, h, c):
        soc = []
        for sample in x:
            inputs = np.column_stack([sample, h, np.ones(3)])
            i, f, g, o = np.split(np.einsum("bi,big->bg", inputs, w[:96].reshape(3, 4, 8)), 4, 1)
            c = expit(f) * c + expit(i) * np.tanh(g)
            h = expit(o) * np.tanh(c)
            soc.append(h.ravel() @ w[96:-1] + w[-1])
        return np.array(soc), h, c

    def loss(w, rows, state):
        return np.abs(forward(w, x[rows], *state)[0] - run.soc[rows]).mean()

    state, m, v, d, losses, estimates = np.zeros((2, 3, 2)), 0, 0, 1, [], []
    for t, start in enumerate(range(0, len(run), BLOCK), start=1):
        rows = slice(start, start + BLOCK)
        losses.append(loss(w, rows, state))
        g = approx_fprime(w, loss, 1e-7, rows, state)
        soc, *state = forward(w, x[rows], *state)
        estimates.extend(soc)
        m, v = 0.9 * m + 0.1 * g, 0.999 * v + 0.001 * g**2
        d = 0.999 * d + 0.001 * np.clip(losses[-1] / losses[-2], 0.1, 10) if t > 1 else d
        w = w - RATE * m / (1 - 0.9**t) / (d * np.sqrt(v / (1 - 0.999**t)) + 1e-8)
    return estimates


def test_the_online_mode_follows_the_equations_and_learns_only_from_the_past(model):
    frozen = [weights.copy() for weights in model.regressor.network.weights]
    other = replace(RUN, soc=RUN.soc - 5 * (np.arange(len(RUN)) >= 2 * BLOCK))
    first, misled, again = tuned_online(model, [RUN, other, RUN], BLOCK, RATE)
    np.testing.assert_allclose(first, by_the_equations(model, RUN), atol=1e-5)
    np.testing.assert_allclose(misled, by_the_equations(model, other), atol=1e-5)
    np.testing.assert_array_equal(misled[: 3 * BLOCK], first[: 3 * BLOCK])
    assert (misled != first)[3 * BLOCK :].all()
    # Nothing that it learns reaches the next run, or the model.
    np.testing.assert_array_equal(again, first)
    assert all(map(np.array_equal, model.regressor.network.weights, frozen))


def test_the_control_holds_the_last_true_soc_of_the_block_before():
    rows = [0] * 10 + [9] * 10 + [19] * 3
    np.testing.assert_array_equal(last_true_soc(RUN, 10), RUN.soc[rows])


@pytest.mark.measured(A123)
@pytest.mark.slow
def test_a_stored_online_score_follows_from_the_stored_model(measured):
    name, folder = "A123, RoLSTM, blocks of 500", Reproduction.folder()
    side = online_variants(Reproduction(measured, "standard", 1), TABLES["4"])[
        "RoLSTM", "blocks of 500"
    ]
    stored = Scorer(folder, pytest.fail, retrain=False)({name: side})[name]
    found = side.measure(ModelStore(folder / "models").shipped_model(side.job))
    for test, errors in stored.items():
        assert found[test] == pytest.approx(errors, rel=0.02)
