"""The paper's statements, each as a check on our results."""

from typing import Any

import numpy as np

from common.experiment.findings import Claim
from reproductions.zhang2022.cases import (
    ATTENTION,
    LSTM,
    MODELS,
    PROPOSED,
    WRONG_STARTS,
    Case,
    Outcome,
)
from reproductions.zhang2022.model import Zhang2022

_ERROR_LIMIT = 0.05
_SETTLING_S = 300


def ranking(outcomes: dict[Case, Outcome], scope: str) -> list[Claim]:
    """The claims that one model beats another in every test, on the mean over seeds."""

    def beats(claim: str, pairs: list[tuple[str, str]]) -> Claim:
        # Shape (comparisons, 2, seeds).
        errors = np.array([[o.errors(a), o.errors(b)] for o in outcomes.values() for a, b in pairs])
        means, seeds = errors.mean(axis=2), errors.shape[2]
        wins = means[:, 0] < means[:, 1]
        evidence = (
            f"{scope}: lower RMSE in {wins.sum()} of {len(wins)} comparisons; mean "
            f"{means[:, 0].mean():.2%} against {means[:, 1].mean():.2%}"
        )
        if seeds > 1:
            single = errors[:, 0] < errors[:, 1]
            evidence += f"; seed by seed, in {single.sum()} of {single.size}"
        return Claim(claim, bool(wins.all()), evidence)

    return [
        beats("Attention beats the plain LSTM in every test", [(ATTENTION, LSTM)]),
        beats(
            "The Kalman filter always lowers the error",
            [(f"{network}-Kalman", network) for network in (LSTM, ATTENTION)],
        ),
        beats(
            "LSTM-attention-Kalman is the best of the four in every test",
            [(PROPOSED, other) for other in MODELS if other != PROPOSED],
        ),
    ]


def lower_loss(models: dict[Any, Zhang2022], epochs: int) -> Claim:
    """Figures 6 and 7. One epoch's loss is noisy, so the last tenth of them counts."""
    last = slice(-max(1, epochs // 10), None)
    losses = {name: np.mean(model.history["loss"][last]) for name, model in models.items()}
    ratios = [
        loss / losses[table, LSTM, train, seed]
        for (table, network, train, seed), loss in losses.items()
        if table == "2" and network == ATTENTION
    ]
    return Claim(
        "Attention ends training with a lower loss than the plain LSTM",
        bool(max(ratios) < 1),
        f"Table 2, over the last tenth of {epochs} epochs: lower in {sum(r < 1 for r in ratios)} "
        f"of {len(ratios)} pairs, at {min(ratios):.2f} to {max(ratios):.2f} times the LSTM's",
    )


def check(outcomes: dict[Case, Outcome], epochs: int) -> list[Claim]:
    table2 = {case: o for case, o in outcomes.items() if case.table == "2"}
    others = {case: o for case, o in outcomes.items() if case.table != "2"}
    worst = [o.errors(PROPOSED, "max").mean() for case, o in others.items() if case.table == "3"]
    gaps = [
        np.abs(o.filtered(ATTENTION, start) - o.estimates[PROPOSED])[:, settled].max()
        for o in table2.values()
        for settled in [o.run.measurements.time_s > o.run.measurements.time_s[0] + _SETTLING_S]
        for start in WRONG_STARTS
    ]
    return [
        *ranking(table2, f"Table 2 at {epochs} epochs"),
        *ranking(others, f"Tables 3 to 5 at {epochs} epochs"),
        Claim(
            "Trained on US06, the proposed method never errs by more than 5 points",
            bool(max(worst) <= _ERROR_LIMIT),
            f"Table 3 at {epochs} epochs: largest error {max(worst):.2%}; under the limit in "
            f"{sum(error <= _ERROR_LIMIT for error in worst)} of {len(worst)} tests",
        ),
        Claim(
            "The filter recovers from a start at 60 or 50 % on an 80 % run",
            bool(max(gaps) < 0.001),
            f"Table 2: after {_SETTLING_S} s the estimate is within {100 * max(gaps):.3f} points "
            "of the one that started at the true SOC (our limit: 0.1)",
        ),
    ]
