"""The readings that were tried, and the experiments behind the README's explanations."""

from dataclasses import replace

import numpy as np

from common.experiment.findings import Reading
from common.metrics import METRICS
from reproductions.javid2021.cases import A123, ADAM, ONE_BRANCH, PANASONIC, ROADAM, Outcome

_MEMORIES = {
    2: "two staggered states, each restarted after 500 samples",
    1: "one state, restarted after 500 samples",
    0: "one state, carried through the run",
}
_SETTLING_SAMPLES = 500


def tried(outcomes: dict[str, Outcome]) -> list[Reading]:
    found = []
    for name in (PANASONIC, A123):
        if outcome := outcomes.get(name):
            scored_on = f"{name} test runs"
            each = [*_memory(outcome, scored_on), *_start(outcome, scored_on), _seen(outcome, name)]
            found += [replace(reading, conditions=outcome.limit) for reading in each]
    for name, reading in ((ROADAM, "RoAdam"), (ADAM, "Adam"), (ONE_BRANCH, "RoAdam, one branch")):
        outcome, question = outcomes[name], "Which optimiser and shape?"
        errors, scored_on = outcome.errors(outcome.split.test), f"{PANASONIC} test runs"
        found.append(
            Reading(question, reading, scored_on, errors, name == ROADAM, conditions=outcome.limit)
        )
    return sorted(found, key=lambda reading: reading.question)


def _memory(outcome: Outcome, scored_on: str) -> list[Reading]:
    found, runs = [], outcome.split.test
    for lanes, reading in _MEMORIES.items():
        chosen, variant = lanes == outcome.models[0].settings.lanes, outcome
        if not chosen:
            models = [model._with_settings(lanes=lanes) for model in outcome.models]
            variant = Outcome.of(outcome.split, models, runs)
        question = "How do 500 steps cover a longer run?"
        found.append(Reading(question, reading, scored_on, variant.errors(runs), chosen))
    return found


def _start(outcome: Outcome, scored_on: str) -> list[Reading]:
    found = []
    for skipped, reading in (
        (0, "all"),
        (_SETTLING_SAMPLES, f"after the first {_SETTLING_SAMPLES}"),
    ):
        reference = np.concatenate([run.soc[skipped:] for run in outcome.estimates])
        seeds = np.concatenate([soc[:, skipped:] for soc in outcome.estimates.values()], axis=1)
        for metric in ("rmse", "max"):
            errors = [METRICS[metric](soc, reference) for soc in seeds]
            found.append(Reading("Which samples?", reading, scored_on, errors, not skipped, metric))
    return found


def _seen(outcome: Outcome, name: str) -> Reading:
    """The score if the paper tested on what it trained on."""
    runs = outcome.split.train
    errors = Outcome.of(outcome.split, outcome.models, runs).errors(runs)
    scored_on = f"{name} training runs"
    return Reading("Which samples?", "those it was trained on", scored_on, errors)
