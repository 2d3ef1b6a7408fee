"""The paper's statements, each as a check on our results."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from common.experiment.findings import Claim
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


def _listed(errors: Mapping[Any, float]) -> str:
    return ", ".join(f"{name}: {error:.2%}" for name, error in errors.items())


def _lowest_is(claim: str, errors: Mapping[Any, float], expected: Any) -> Claim:
    return Claim(claim, min(errors, key=errors.__getitem__) == expected, f"RMSE {_listed(errors)}")


def check(outcomes: dict[Variant, Outcome]) -> list[Claim]:
    def by_model(optimiser: str, run: str) -> dict[str, float]:
        return {m: outcomes[Variant(m, optimiser)].errors(run).mean() for m in MODELS}

    def by_time_step(run: str) -> dict[int, float]:
        return {n: outcomes[Variant(time_step=n)].errors(run).mean() for n in TIME_STEPS}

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
            bool((np.diff(list(training.values())) < 0).all()),
            f"RMSE {_listed(training)}",
        ),
        _lowest_is("Three time steps test best", by_time_step(TEST), CHOSEN_TIME_STEP),
    ]
