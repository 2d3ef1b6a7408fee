"""The check's trainings from nothing. Stored weights cannot show a fault in the training code."""

from functools import partial
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from common.estimators.model_files import ModelFiles
from common.experiment.base import Retraining, Trial
from common.experiment.verdicts import band_around
from common.support.console import say
from common.support.errors import InputError, TrainingError
from common.sweeps.job import Job
from common.sweeps.pools import Pool
from common.sweeps.worker import use_one_thread
from reproductions.suite.headlines import HeadlineError

# In standard deviations. The verdict's band is for a mean, and one new training in a hundred lies
# this far above the mean of five (Student's t).
_SEED_ALLOWANCE = 4


class Trained(NamedTuple):
    in_words: str
    passed: bool


def limit_points(headline: HeadlineError) -> float:
    """Where our seeds do better than the paper, its error alone would let a fault through."""
    target = min(headline.published, headline.ours)
    return target + band_around(target, "%") + _SEED_ALLOWANCE * headline.spread


def _train(job: Job) -> ModelFiles:
    """With no checkpoint and no store, which might hold the work of other code."""
    use_one_thread()
    with threadpool_limits(1):
        return job.train().to_files()


class FreshTraining:
    """It starts at once, and goes on beside the rest of the check."""

    def __init__(self, paper: str, trial: Trial | Retraining, pool: Pool) -> None:
        self._paper, self._trial = paper, trial
        self._running = {job: pool.submit(partial(_train, job), job.label) for job in trial.jobs}

    def outcome(self, headline: HeadlineError) -> Trained:
        trial = self._trial
        if isinstance(trial, Trial):
            what = f"a brief training, tested on {trial.test.name},"
            floor, limit = 100 * trial.rmse_floor, 100 * trial.rmse_limit
        else:
            what, floor, limit = "one seed, retrained in full,", 0.0, limit_points(headline)
        if not all(future.done() for future in self._running.values()):
            say(f"{self._paper}: waiting for its training. To skip that, add --no-train.")
        try:
            models = [job.method.from_files(done.result()) for job, done in self._running.items()]
        except (InputError, TrainingError) as error:
            return Trained(f"{what} failed: {error}", False)
        points = 100 * trial.error(models)
        allowed = f"{floor:.2f} to {limit:.2f}" if floor else f"up to {limit:.2f}"
        return Trained(f"{what} scores {points:.2f} % ({allowed} passes)", floor <= points <= limit)
