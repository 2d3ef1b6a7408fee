"""The check's trainings from nothing: what they train, and what they are held to."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from common.datasets.sources import SimulatedData
from common.experiment.base import Retraining, Trial
from common.experiment.comparison import places
from common.experiment.upgrade import upgrade
from common.networks.fitting import Trainer
from common.sweeps.job import Job
from common.sweeps.store import ModelStore
from examples.small_paper.model import Settings, SmallNetwork
from reproductions.suite import registry
from reproductions.suite.fresh_training import FreshTraining, limit_points
from reproductions.suite.headlines import HeadlineError

RESULTS = Path(__file__).parents[3] / "results"
RETRAINED = ("li2023", "ni2020", "zeng2023")


def headline(published, ours, spread):
    return HeadlineError("", published, ours, spread, "", "met")


def outcome(trial, held_to=None):
    """In this process, where a test can break the training."""
    with ThreadPoolExecutor(1) as threads:
        pool = SimpleNamespace(submit=lambda work, _: threads.submit(work))
        return FreshTraining("paper", trial, pool).outcome(held_to)


@pytest.fixture
def job(training_runs):
    return Job("brief", SmallNetwork, Settings(epochs=2), 0, training_runs)


@pytest.mark.parametrize(
    ("published", "ours", "spread", "limit"),
    [(1.0, 1.2, 0.025, 1.35), (2.0, 1.0, 0.025, 1.35), (0.2, 0.2, 0.0, 0.3)],
)
def test_the_limit_is_the_lower_error_its_band_and_four_spreads(published, ours, spread, limit):
    assert limit_points(headline(published, ours, spread)) == pytest.approx(limit)


def test_a_training_that_updates_no_weight_fails(job, test_run, monkeypatch):
    trial = Trial(job, test_run, 0.1)
    assert outcome(trial).passed
    monkeypatch.setattr("common.networks.fitting._trainer", Trainer)
    monkeypatch.setattr(Trainer, "_step", Trainer._loss)
    assert not outcome(trial).passed


def test_a_brief_training_that_does_too_well_fails(job, test_run):
    assert not outcome(Trial(job, test_run, 0.2, rmse_floor=0.1)).passed


def test_a_training_that_diverges_fails(job, test_run):
    diverging = replace(job, settings=replace(job.settings, learning_rate=1e38))
    found = outcome(Trial(diverging, test_run, 1e99))
    assert not found.passed and "failed" in found.in_words


@pytest.mark.parametrize(("error", "passed"), [(0.013, True), (0.014, False)])
def test_a_retraining_is_held_to_the_limit(job, error, passed):
    retraining = Retraining([job], lambda _: error)
    assert outcome(retraining, headline(1.0, 1.2, 0.025)).passed == passed


@pytest.mark.parametrize("paper", ["zhang2022", "javid2021"])
def test_a_brief_training_differs_from_a_tables_only_in_its_length(paper):
    def without_length(job):
        return replace(job, settings=replace(job.settings, epochs=1, updates_per_epoch=0)).key

    experiment = registry.paper(paper)(SimulatedData(), "standard", 1)
    tables = [job for job in experiment.jobs().values() if job.method is experiment.method]
    assert without_length(experiment.trial().job) in map(without_length, tables)


@pytest.mark.measured
@pytest.mark.parametrize("paper", RETRAINED)
@pytest.mark.slow
def test_a_retraining_is_of_the_headlines_models_and_scored_as_the_headline(paper, measured):
    experiment = registry.paper(paper)(measured, "standard", None)
    retraining, store = experiment.trial(), ModelStore(experiment.folder() / "models")
    stored = [store.shipped_model(job) for job in retraining.jobs]
    experiment.models = {name: store.shipped_model(job) for name, job in experiment.jobs().items()}
    scores = experiment.scores(places(experiment.folder(), experiment.headline.rows))
    points = 100 * np.mean([score.values for score in scores], axis=0)
    committed = HeadlineError.of(
        experiment.headline, upgrade(RESULTS / paper / "comparison.csv"), ()
    )
    assert 100 * retraining.error(stored) == pytest.approx(points[0])
    assert points.mean() == pytest.approx(committed.ours, abs=0.005)
    assert max(points) < limit_points(committed)
