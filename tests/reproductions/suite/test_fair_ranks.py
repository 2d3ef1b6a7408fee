"""Each way in which a user's method could get a rank that it has not earned."""

import re
import threading
from functools import partial

import numpy as np
import pandas as pd
import pytest

from common.experiment.options import Options
from reproductions import api
from reproductions.suite.benchmark import own_folds
from reproductions.suite.benchmark.fairness import first_fault
from reproductions.suite.benchmark.fold import Fold
from reproductions.suite.benchmark.own_estimator import entrants
from tests.reproductions.suite.own_methods import Exits
from tests.reproductions.suite.test_own_benchmark import logs, run

RNG = np.random.default_rng(0)


def line(log):
    return log.voltage_v - 3.2


def one_ahead(log):
    return np.append(line(log)[1:], 0)


def fading_guess(log, samples=10):
    return RNG.uniform(-0.5, 0.5) * np.exp(-3 * np.arange(len(log)) / samples)


@pytest.mark.parametrize(
    ("estimate", "first"),
    [
        (one_ahead, r"from (\d+) on were changed.* sample (\d+)"),
        (lambda log: one_ahead(log) + fading_guess(log), r"from (\d+) on .* sample (\d+)"),
        (lambda log: line(log) / np.ptp(line(log)), "first at sample"),
        (lambda log: np.linspace(1, 0, len(log)), "left out"),
    ],
)
def test_reading_the_future_is_found(test_run, estimate, first):
    fault = first_fault(estimate, test_run, whole=True)
    rows = re.search(first, fault).groups()
    assert fault.startswith("not causal") and (not rows or int(rows[1]) == int(rows[0]) - 1)


@pytest.mark.parametrize(
    "noise",
    [
        fading_guess,
        lambda log: fading_guess(log, 2000),
        lambda log: RNG.normal(0, 0.01, len(log)),
        lambda log: RNG.normal(0, 0.001, len(log)).cumsum(),
    ],
)
def test_drawing_random_numbers_is_no_fault(test_run, noise):
    for _ in range(20):
        assert first_fault(lambda log: line(log) + noise(log), test_run, whole=False) == ""


@pytest.mark.parametrize(("gain", "lowest"), [(0.01, -np.inf), (0, -np.inf), (0, 0)])
def test_a_filter_that_is_never_reset_is_told_so(test_run, gain, lowest):
    """With no gain it only counts charge, and so never settles."""
    soc = 1.0

    def estimate(log):
        nonlocal soc
        found = []
        for current_a, seen in zip(log.current_a.tolist(), line(log).tolist(), strict=True):
            found.append(soc := max(soc + current_a / 7200 + gain * (seen - soc), lowest))
        return np.array(found)

    assert first_fault(estimate, test_run, whole=False).startswith("not reset")


NOTEBOOK = """
import numpy as np
fits = []

class Hoarder:
    seen = []

    def fit(self, runs):
        self.seen.extend(runs)
        fits.append(extra)

    def estimate(self, measurements, initial_soc=None):
        return np.full(len(measurements), (len(self.seen) + len(fits)) / 10)
"""


def from_a_notebook(extra):
    exec(NOTEBOOK, names := {"__name__": "__main__", "extra": extra})
    return names["Hoarder"]


def test_no_fold_inherits_from_another_even_in_a_notebook(test_run):
    folds = [Fold("cell", name, [test_run], [test_run]) for name in "ab"]
    tasks = own_folds.tasks_for(entrants([from_a_notebook(None)], 1), folds, 1)
    done, _ = own_folds.run_tasks(tasks, Options(jobs=1))
    assert [set(scored.extremes[0].soc) for scored in done.values()] == [{0.2}, {0.2}]


def test_a_class_that_cannot_leave_this_process_is_scored_but_not_ranked(tmp_path):
    result = run(from_a_notebook(threading.Lock()), tmp_path, logs=logs()[:2])
    own = result.headline.set_index("estimator").loc["Hoarder"]
    assert pd.isna(own["rank"]) and "not isolated" in own["conditions"]


def test_a_method_that_exits_is_a_failure(tmp_path, capfd):
    with pytest.raises(api.TrainingError, match=r"gently.*sys.exit\(0\)"):
        run({"gently": Exits, "at once": partial(Exits, at_once=True)}, tmp_path)
    assert re.search("at once.*ended early", capfd.readouterr().err)
