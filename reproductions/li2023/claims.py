"""The paper's statements, each as a check on our results."""

import numpy as np

from common.experiment.claims import Claim, Margin, listed, lower, percent
from common.measurements import Array
from reproductions.li2023.cases import (
    BASIS,
    CHOSEN_TIME_STEP,
    MODELS,
    PROPOSED,
    TEST,
    TIME_STEPS,
    TRAIN,
    Outcome,
    Variant,
)


def _leads(outcomes: dict[Variant, Outcome], optimiser: str, run: str) -> tuple[list[Margin], str]:
    errors = {model: outcomes[Variant(model, optimiser)].errors(run) for model in MODELS[::-1]}
    margins = [lower(errors[PROPOSED], errors[other]) for other in MODELS[:-1]]
    return margins, f"RMSE with {optimiser}: {listed(errors)}"


def _by_time_step(outcomes: dict[Variant, Outcome], run: str) -> tuple[dict[int, Array], str]:
    lowest = {n: outcomes[Variant(time_step=n)].lowest_mse(run) for n in TIME_STEPS}
    roots = {f"{n}:": np.sqrt(mse) for n, mse in lowest.items()}
    return lowest, f"RMSE in the best epoch, by time steps: {listed(roots)}"


def check(outcomes: dict[Variant, Outcome]) -> list[Claim]:
    training, training_evidence = _by_time_step(outcomes, TRAIN)
    test, test_evidence = _by_time_step(outcomes, TEST)
    first, chosen, last = TIME_STEPS[0], CHOSEN_TIME_STEP, TIME_STEPS[-1]
    margins, evidence = _leads(outcomes, "SGD", TEST)
    rewired = percent(outcomes[Variant(reading="per-stack")].errors(TEST))
    return [
        Claim(
            "5",
            f"{PROPOSED} has a lower test error than either part alone",
            margins,
            f"{evidence}. With another guess of its wiring, on one seed: {rewired}",
            BASIS,
            ranking=True,
        ),
        Claim("5", "It has the lower training error too", *_leads(outcomes, "SGD", TRAIN), BASIS),
        Claim(
            "5",
            "The training error falls up to three time steps, and flattens from there",
            [
                lower(training[chosen], training[first]),
                lower(training[chosen] - training[last], training[first] - training[chosen]),
            ],
            training_evidence,
            BASIS,
        ),
        Claim(
            "5",
            "Three time steps test best",
            [lower(test[chosen], test[n]) for n in TIME_STEPS if n != chosen],
            test_evidence,
            BASIS,
        ),
    ]


def observe(outcomes: dict[Variant, Outcome]) -> list[Claim]:
    claim = "Its lead remains when all three train with Adam"
    return [Claim("", claim, *_leads(outcomes, "Adam", TEST), "departed")]
