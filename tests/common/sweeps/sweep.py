"""A small sweep for test_jobs.py to run, kill and run again as a real process."""

import hashlib
import os
import signal
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from common.estimators.base import Estimator
from common.measurements import Measurements, Run
from common.support import cli
from common.support.arrays import pack
from common.support.errors import TrainingError
from common.sweeps.job import Job
from common.sweeps.jobs import obtain_models
from common.sweeps.store import ModelStore


@dataclass(frozen=True)
class SlowSettings:
    journal: str
    epochs: int
    failing_seed: int = -1
    fatal_seed: int = -1


class Slow(Estimator):
    """Needs no TensorFlow, and writes down each epoch that it runs."""

    method, settings_type = "slow", SlowSettings

    def _fit(self, runs, aside, checkpoint):
        if self.seed == self.settings.failing_seed:
            raise TrainingError("the loss became nan")
        if self.seed == self.settings.fatal_seed:
            time.sleep(0.3)  # For the next job to be queued behind it.
            os.kill(os.getpid(), signal.SIGKILL)
        done = checkpoint.load() or {"epoch": -1}
        for epoch in range(done["epoch"] + 1, self.settings.epochs):
            time.sleep(0.1)
            checkpoint.save({"epoch": np.array(epoch)})
            with Path(self.settings.journal).open("a") as journal:
                journal.write(f"{self.seed} {epoch} {os.getpid()}\n")
        self.weights = np.random.default_rng(self.seed).random(5000)

    def _arrays(self):
        return {"weights": self.weights}

    def _restore(self, arrays):
        self.weights = arrays["weights"]

    _estimate = _stream = None


class Real(Slow):
    """A real network. Only the workers wait for TensorFlow to start."""

    def _fit(self, runs, aside, checkpoint):
        from reproductions.zhang2022.model import Settings, Zhang2022

        # A pause in each epoch, so that a kill finds the training unfinished.
        checkpoint.report = lambda _: time.sleep(0.05)
        settings = Settings(units=8, window=8, epochs=self.settings.epochs)
        arrays = Zhang2022(settings, self.seed).fit(runs, checkpoint=checkpoint)._arrays()
        self.weights = np.concatenate([values.ravel() for values in arrays.values()])


def main(
    store: Path,
    journal: str = "",
    epochs: int = 10,
    failing_seed: int = -1,
    fatal_seed: int = -1,
    retrain: cli.Retrain = False,
    jobs: cli.Jobs = 2,
    scheduler: cli.Scheduler = None,
):
    """With no journal it trains real networks."""
    import sweep

    soc, current_a = np.linspace(1, 0, 300), np.sin(np.arange(300))
    log = Measurements(np.arange(300), 3.2 + soc + 0.05 * current_a, current_a, 0 * soc)
    method, runs = sweep.Slow if journal else sweep.Real, [Run(log, soc, 2.0, source="a ramp")]
    settings = sweep.SlowSettings(journal, epochs, failing_seed, fatal_seed)
    wanted = [Job("model", method, settings, seed, runs) for seed in range(3)]
    models = obtain_models(
        wanted, ModelStore(store, publish=True), retrain=retrain, workers=jobs, scheduler=scheduler
    )
    print(*(hashlib.sha256(pack(model._arrays())).hexdigest() for model in models))


if __name__ == "__main__":
    # Tests started in a shell's background would inherit an ignored Ctrl-C.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    app = cli.new_app()
    app.command()(main)
    cli.run(app)
