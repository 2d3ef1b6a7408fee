"""The paper's statements, each as a check on our results."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from common.experiment.findings import Claim
from common.measurements import Array
from reproductions.li2023.cases import (
    CHOSEN_TIME_STEP,
    MODELS,
    PROPOSED,
    TEST,
    TIME_STEPS,
    TRAIN,
    Outcome,
    Variant,
)


def _listed(errors: Mapping[Any, Array]) -> str:
    return ", ".join(f"{name}: {seeds.mean():.2%}" for name, seeds in errors.items())


def _lowest_is(claim: str, errors: Mapping[Any, Array], expected: Any) -> Claim:
    """A lead counts only if it is larger than the leader's spread over seeds."""
    spread = errors[expected].std()
    runner_up = min(seeds.mean() for name, seeds in errors.items() if name != expected)
    holds = bool(errors[expected].mean() + spread < runner_up)
    return Claim(
        claim, holds, f"RMSE {_listed(errors)}; a lead must exceed {100 * spread:.2f} points"
    )


def check(outcomes: dict[Variant, Outcome]) -> list[Claim]:
    def by_model(optimiser: str, run: str) -> dict[str, Array]:
        return {m: outcomes[Variant(m, optimiser)].errors(run) for m in MODELS}

    def by_time_step(run: str) -> dict[int, Array]:
        return {n: outcomes[Variant(time_step=n)].errors(run) for n in TIME_STEPS}

    training = by_time_step(TRAIN)
    return [
        _lowest_is(f"{PROPOSED} has the lowest test error", by_model("SGD", TEST), PROPOSED),
        _lowest_is(f"{PROPOSED} has the lowest training error", by_model("SGD", TRAIN), PROPOSED),
        _lowest_is(
            "The lead is the architecture's, so it remains when all three train with Adam",
            by_model("Adam", TEST),
            PROPOSED,
        ),
        Claim(
            "The training error falls with each added time step",
            bool((np.diff([seeds.mean() for seeds in training.values()]) < 0).all()),
            f"RMSE {_listed(training)}",
        ),
        _lowest_is("Three time steps test best", by_time_step(TEST), CHOSEN_TIME_STEP),
    ]
