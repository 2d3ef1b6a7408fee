"""The paper's statements, each as a check on our results."""

import numpy as np

from common.experiment.claims import Claim, Margin, listed, lower, percent
from common.measurements import Array
from reproductions.javid2021.cases import (
    A123,
    ADAM,
    OCV,
    ONE_BRANCH,
    PANASONIC,
    ROADAM,
    Outcome,
    basis_of,
)

_MAX_ERROR = 0.02


def _rmse(outcome: Outcome) -> Array:
    return outcome.errors(outcome.split.test)


def _roughness(outcome: Outcome) -> Array:
    """For each seed, how far the error moves from one sample to the next."""
    steps = [np.abs(np.diff(soc - run.soc)).mean(axis=1) for run, soc in outcome.estimates.items()]
    return np.mean(steps, axis=0)


def _leads(what: str, errors: dict[str, Array], limit: str) -> tuple[list[Margin], str]:
    ours, other = errors.values()
    return [lower(ours, other, limit)], f"{what} on the Panasonic test runs: {listed(errors)}"


def _bounded(outcomes: dict[str, Outcome]) -> tuple[list[Margin], str]:
    tests = [outcomes[name] for name in (A123, OCV) if name in outcomes]
    if not tests:
        return [], "the A123 files are absent"
    worst = [(o.errors([run], "max"), o.limit) for o in tests for run in o.split.test]
    means = [errors.mean() for errors, _ in worst]
    evidence = f"the largest error of a run is {percent(min(means))} to {percent(max(means))}"
    return [lower(errors, _MAX_ERROR, limit) for errors, limit in worst], evidence


def check(outcomes: dict[str, Outcome]) -> list[Claim]:
    optimisers = {"RoAdam": outcomes[ROADAM], "Adam": outcomes[ADAM]}
    limit, basis = outcomes[ROADAM].limit, basis_of(PANASONIC)
    return [
        Claim(
            "4.2",
            "RoLSTM has lower errors than the six methods that the paper quotes",
            [],
            "we have not built those methods",
            basis,
            ranking=True,
        ),
        Claim(
            "4.2.2",
            "On the A123 cell at a fixed ambient, no error reaches 2 points",
            *_bounded(outcomes),
            basis_of(A123),
        ),
        Claim(
            "5",
            "RoAdam is more accurate than Adam",
            *_leads("RMSE", {name: _rmse(o) for name, o in optimisers.items()}, limit),
            basis,
        ),
        Claim(
            "5",
            "RoAdam's estimate is smoother than Adam's",
            *_leads(
                "the error's mean step", {n: _roughness(o) for n, o in optimisers.items()}, limit
            ),
            basis,
        ),
    ]


def observe(outcomes: dict[str, Outcome]) -> list[Claim]:
    errors = {"three": _rmse(outcomes[ROADAM]), "one": _rmse(outcomes[ONE_BRANCH])}
    claim = "Three branches beat one branch of the same widths over all inputs"
    return [Claim("", claim, *_leads("RMSE", errors, outcomes[ROADAM].limit), basis_of(PANASONIC))]
