"""The sweep of what a paper leaves open: its headline comparison again, one setting at a time."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from common import settings
from common.experiment.base import Experiment
from common.experiment.claims import LEAST_SEEDS
from common.experiment.findings import DEPARTS, OPEN_SETTINGS, OURS, Findings, Tried
from common.experiment.gains import Gain, Published
from common.experiment.variants import Scorer, Scores, Variant

AFTER_A_TEST = "we chose ours after seeing a test result"


def _changes(paper: Experiment) -> Iterator[tuple[str, str, dict[str, Any], list[str]]]:
    """(setting, name, changes, notes): none first, then each other value that a setting names."""
    yield "", OURS, {}, []
    for setting, about in settings.about(*paper.settings_types()).items():
        notes = [DEPARTS] * (about.source != settings.OUR_CHOICE)
        notes += [AFTER_A_TEST] * about.after_a_test
        for other in about.others:
            changes = other if isinstance(other, dict) else {setting: other}
            yield setting, settings.in_words({setting: changes[setting]}), changes, notes


def sweep(
    paper: Experiment,
    score: Scorer,
    variants: Callable[[Any, int], Sequence[Variant]],
    published: Published,
    scored_on: str,
    smaller: tuple[dict[str, Any], str] = ({}, ""),
    training_sets: Sequence[str] = (),
) -> Findings:
    """`variants` takes the changed paper and a seed, and each one's scores are
    {model: {test: RMSE}}, for the method and its rival.

    `smaller` has the settings of a size that can be swept, and that in words. Each of
    `training_sets` also gets rows of its own, from the tests whose names begin with it.
    """
    swept = []
    for setting, name, changes, notes in _changes(paper):
        changed = paper.with_changes(smaller[0] | changes)
        own = {
            f"{name}: {variant.job.label}": changed.measured_after_changes(variant)
            for seed in range(LEAST_SEEDS)
            for variant in variants(changed, seed)
        }
        swept.append((setting, name, "; ".join(filter(None, (smaller[1], *notes))), own))
    scores = score({name: variant for *_, own in swept for name, variant in own.items()})

    parts = {"": (OPEN_SETTINGS, scored_on, published)}
    for train in training_sets:
        rows = published._replace(rows=published.rows | {"train": train})
        parts[train] = f"{OPEN_SETTINGS}, for each training set", f"trained on {train}", rows
    found = []
    for train, (question, on, rows) in parts.items():
        for setting, name, conditions, own in swept:
            errors, gain = _errors_and_gain(own, scores, rows, train)
            row = question, name, f"{published.model}, {on}", errors, not setting
            found.append(Tried(*row, conditions=conditions, setting=setting, gain=gain))
    return Findings(tried=found)


def _errors_and_gain(
    variants: Mapping[str, Variant], scores: Mapping[str, Scores], published: Published, train: str
) -> tuple[Any, Gain | None]:
    """The method's mean error for each seed. There is none if a training diverged."""
    if not all(scores[name] for name in variants):
        return [], None
    errors: dict[tuple[str, str], list[float]] = defaultdict(list)
    training_sets = {}
    for name, variant in variants.items():
        for model, by_test in scores[name].items():
            for test, error in by_test.items():
                errors[model, test].append(error)
                if model == published.model and test.startswith(train):
                    training_sets[test] = variant.job.name
    tests = [
        (trained, np.array(errors[published.model, test]), np.array(errors[published.rival, test]))
        for test, trained in training_sets.items()
    ]
    return np.mean([ours for _, ours, _ in tests], axis=0), Gain.of(tests, published)
