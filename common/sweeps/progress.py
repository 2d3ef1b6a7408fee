"""How far a batch of jobs has come."""

from collections.abc import Sequence

from common.networks.checkpoint import share_done
from common.support.console import say
from common.support.progress import Progress
from common.sweeps.job import Job
from common.sweeps.worker import work_folder


class TrainingProgress(Progress):
    def __init__(self, jobs: Sequence[Job]) -> None:
        self._costs_s = {job.key: job.cost_s() for job in jobs}
        self._shares = dict.fromkeys(self._costs_s, 0.0)
        self._finished: set[str] = set()
        super().__init__("Training", self._share(), log_interval_s=30)

    def _share(self) -> float:
        for key, last in self._shares.items():
            self._shares[key] = 1 if key in self._finished else share_done(work_folder(key)) or last
        done_s = sum(self._costs_s[key] * share for key, share in self._shares.items())
        return done_s / sum(self._costs_s.values())

    def finish(self, job: Job, outcome: str = "Trained") -> None:
        self._finished.add(job.key)
        say(f"{outcome} {job.label} ({len(self._finished)} of {len(self._shares)}).")

    def refresh(self) -> None:
        self.show(self._share())
