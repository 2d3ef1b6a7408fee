"""What a paper's run adds to its tables: the sweep of open settings, and its other side jobs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from common.experiment import open_settings
from common.experiment.base import Experiment
from common.experiment.findings import Findings
from common.experiment.side_jobs import FILE, Scores, read_scores, rounded, write_scores
from common.support.console import say
from common.sweeps.job import Job


class SideStudies:
    """Making one loads the data that its jobs need. Only a usual run has any."""

    def __init__(self, experiment: Experiment, is_wanted: bool = True) -> None:
        self._experiment, self._path = experiment, experiment.folder() / FILE
        is_wanted = is_wanted and experiment.has_side_studies
        self._alternatives = open_settings.alternatives(experiment) if is_wanted else []
        self._own = experiment.side_jobs() if is_wanted else {}
        self.jobs = self._own | {n: j for each in self._alternatives for n, j in each.jobs.items()}

    def stored(self) -> dict[str, Scores]:
        return read_scores(self._path, self.jobs)

    def scores(
        self, train: Callable[[Sequence[Job]], Sequence[Any]], retrain: bool, publish: bool
    ) -> dict[str, Scores]:
        """The stored scores, and new ones for the other jobs. `train` gives None for a job that
        diverged. With `publish`, the new scores join the stored ones."""
        found = {} if retrain else self.stored()
        if found:
            say(f"The side studies have stored scores for {len(found)} of {len(self.jobs)} jobs.")
        if todo := [name for name in self.jobs if name not in found]:
            models = dict(zip(todo, train([self.jobs[name].job for name in todo]), strict=True))
            found |= self._experiment.side_by_side(
                lambda name: rounded(self.jobs[name].measure(models[name]) if models[name] else {}),
                todo,
                "Scoring the side studies",
            )
            if publish:
                write_scores(self._path, self.jobs, found)
        return found

    def added_to(self, findings: Findings, scores: Mapping[str, Scores]) -> Findings:
        if not self.jobs:
            return findings
        own = self._experiment.side_findings({name: scores[name] for name in self._own})
        swept = open_settings.readings(self._experiment.contest, self._alternatives, scores)

        def draw(gallery: Any) -> None:
            findings.draw(gallery)
            own.draw(gallery)

        return replace(
            findings,
            claims=findings.claims + own.claims,
            observations=findings.observations + own.observations,
            readings=swept + findings.readings + own.readings,
            draw=draw,
        )
