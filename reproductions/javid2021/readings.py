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


def readings(outcomes: dict[str, Outcome]) -> list[Reading]:
    found = []
    for name in (PANASONIC, A123):
        if name in outcomes:
            scored_on = ", ".join(filter(None, (f"{name} test runs", outcomes[name].caveat)))
            found += _memory(outcomes[name], scored_on) + _start(outcomes[name], scored_on)
            found.append(_seen(outcomes[name], name))
    for name, reading in ((ROADAM, "RoAdam"), (ADAM, "Adam"), (ONE_BRANCH, "RoAdam, one branch")):
        outcome = outcomes[name]
        errors, scored_on = (
            outcome.errors(outcome.split.test),
            f"panasonic, {outcome.epochs} epochs",
        )
        found.append(
            Reading("Which optimiser and shape?", reading, scored_on, errors, name == ROADAM)
        )
    return sorted(found, key=lambda reading: reading.question)


def _memory(outcome: Outcome, scored_on: str) -> list[Reading]:
    found, runs = [], outcome.split.test
    for lanes, reading in _MEMORIES.items():
        chosen, variant = lanes == outcome.models[0].settings.lanes, outcome
        if not chosen:
            regressors = [model._with_settings(lanes=lanes).regressor for model in outcome.models]
            features = outcome.models[0].features
            estimates = {
                run: np.array([r.predict(features(run.measurements)) for r in regressors])
                for run in runs
            }
            variant = replace(outcome, estimates=estimates)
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
    estimates = {
        run: np.array([m.estimate(run.measurements) for m in outcome.models]) for run in runs
    }
    errors = replace(outcome, estimates=estimates).errors(runs)
    scored_on = ", ".join(filter(None, (f"{name} training runs", outcome.caveat)))
    return Reading("Which samples?", "those it was trained on", scored_on, errors)
