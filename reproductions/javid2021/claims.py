"""The paper's statements, each as a check on our results."""

import numpy as np

from common.datasets.sources import a123_workbook
from common.experiment.findings import Claim
from reproductions.javid2021.cases import A123, ADAM, OCV, ONE_BRANCH, ROADAM, Outcome

_MAX_ERROR = 0.02
# One seed cannot tell a smaller lead from chance.
_LEAST_LEAD = 0.05


def _rmse(outcome: Outcome) -> float:
    return float(outcome.errors(outcome.split.test).mean())


def _roughness(outcome: Outcome) -> float:
    """How far the error moves from one sample to the next."""
    steps = [np.abs(np.diff(soc - run.soc)).mean() for run, soc in outcome.estimates.items()]
    return float(np.mean(steps))


def _leads(claim: str, what: str, ours: float, theirs: float, outcome: Outcome) -> Claim:
    evidence = (
        f"Panasonic test runs, {outcome.epochs} epochs each, {len(outcome.models)} seed(s): {what} "
        f"{100 * ours:.3f} against {100 * theirs:.3f} points "
        f"(we ask for a lead of {_LEAST_LEAD:.0%})"
    )
    return Claim(claim, ours < (1 - _LEAST_LEAD) * theirs, evidence)


def _bounded(claim: str, outcome: Outcome | None, profile: str) -> Claim:
    if outcome is None:
        return Claim(claim, None, f"{a123_workbook(profile, 50)} is absent")
    worst = [outcome.errors([run], "max").mean() for run in outcome.split.test]
    caveat = f"; substitute data: {outcome.split.substitute}" * bool(outcome.split.substitute)
    evidence = f"{outcome.epochs} epochs: the largest error of a run is {min(worst):.1%}"
    evidence += f" to {max(worst):.1%}" * (len(worst) > 1) + caveat
    return Claim(claim, bool(max(worst) < _MAX_ERROR), evidence)


def check(outcomes: dict[str, Outcome]) -> list[Claim]:
    roadam, adam, single = (outcomes[name] for name in (ROADAM, ADAM, ONE_BRANCH))
    sizes = roadam.models[0].parameters, single.models[0].parameters
    return [
        _leads("RoAdam is more accurate than Adam", "RMSE", _rmse(roadam), _rmse(adam), roadam),
        _leads(
            "RoAdam's estimate is smoother than Adam's",
            "the error moves from sample to sample by",
            _roughness(roadam),
            _roughness(adam),
            roadam,
        ),
        _leads(
            "Three branches beat one LSTM over all inputs",
            "RMSE",
            _rmse(roadam),
            _rmse(single),
            roadam,
        ),
        Claim(
            "Three branches make the model smaller",
            sizes[0] < sizes[1],
            f"{sizes[0]:,} parameters against {sizes[1]:,} for one branch of the same widths",
        ),
        _bounded("On the A123 drive cycles no error reaches 2 points", outcomes.get(A123), "FUDS"),
        _bounded("Nor does it on the low-current discharge", outcomes.get(OCV), "OCV-discharge"),
    ]
