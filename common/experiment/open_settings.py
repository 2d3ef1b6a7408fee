"""The sweep of what a paper leaves open: its headline comparison again, one setting at a time."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from common import settings
from common.experiment.base import Experiment
from common.experiment.claims import LEAST_SEEDS
from common.experiment.findings import DEPARTS, OPEN_SETTINGS, OURS, Contest, Reading
from common.experiment.gains import Gain
from common.experiment.side_jobs import Scores, SideJob

AFTER_A_TEST = "we chose ours after seeing a test result"


@dataclass(frozen=True, eq=False)
class Alternative:
    """One reading, and the jobs that score it. Ours has no `setting`."""

    setting: str
    name: str
    conditions: str
    jobs: dict[str, SideJob]


def alternatives(experiment: Experiment) -> list[Alternative]:
    """Our reading first, then each other value that a setting names."""
    contest = experiment.contest
    if contest is None:
        return []

    def alternative(setting: str, name: str, changes: dict[str, Any], *notes: str) -> Alternative:
        variant = experiment.with_changes(contest.smaller | changes)
        jobs = {
            f"{name}: {side.job.label}": SideJob(side.job, variant.after_changes(side.measure))
            for seed in range(LEAST_SEEDS)
            for side in variant.contest_jobs(seed)
        }
        return Alternative(setting, name, "; ".join(filter(None, (contest.size, *notes))), jobs)

    found = [alternative("", OURS, {})]
    for setting, about in settings.about(*experiment.settings_types()).items():
        notes = [] if about.source == settings.OUR_CHOICE else [DEPARTS]
        notes += [AFTER_A_TEST] if about.after_a_test else []
        for other in about.others:
            changes = other if isinstance(other, dict) else {setting: other}
            name = settings.in_words({setting: changes[setting]})
            found.append(alternative(setting, name, changes, *notes))
    return found


def readings(
    contest: Contest | None, swept: Sequence[Alternative], scores: Mapping[str, Scores]
) -> list[Reading]:
    """Those over all tests, and then those of each training set."""
    if contest is None:
        return []
    parts = ("", *contest.training_sets)
    return [_reading(contest, train, each, scores) for train in parts for each in swept]


def _reading(
    contest: Contest, train: str, alternative: Alternative, scores: Mapping[str, Scores]
) -> Reading:
    """Its headline error for each seed, and its gain over the rival."""
    published, question, on = contest.published, OPEN_SETTINGS, contest.tests
    if train:
        published = published._replace(rows=published.rows | {"train": train})
        question, on = f"{OPEN_SETTINGS}, for each training set", f"trained on {train}"
    found = Reading(
        question,
        alternative.name,
        f"{published.model}, {on}",
        [],
        chosen=not alternative.setting,
        conditions=alternative.conditions,
        setting=alternative.setting,
    )
    if not all(scores[name] for name in alternative.jobs):
        return found  # A training diverged.
    errors: dict[tuple[str, str], list[float]] = defaultdict(list)
    training_sets = {}
    for name, side in alternative.jobs.items():
        for model, by_test in scores[name].items():
            for test, error in by_test.items():
                errors[model, test].append(error)
                if model == published.model and test.startswith(train):
                    training_sets[test] = side.job.name
    tests = [
        (trained, np.array(errors[published.model, test]), np.array(errors[published.rival, test]))
        for test, trained in training_sets.items()
    ]
    means = np.mean([ours for _, ours, _ in tests], axis=0)
    return replace(found, values=means, gain=Gain.of(tests, published))
