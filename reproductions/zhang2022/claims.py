"""The paper's statements, each as a check on our results."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from common.experiment.claims import Claim, compared, lower, percent
from common.experiment.gains import Gain
from common.measurements import Array
from reproductions.zhang2022.cases import (
    ATTENTION,
    BASIS,
    LSTM,
    MODELS,
    PROPOSED,
    WRONG_STARTS,
    Case,
    Outcome,
)
from reproductions.zhang2022.model import Zhang2022

_ERROR_LIMIT, _RMSE_LIMIT = 0.05, 0.019
# Section 5.3 gives no time. The filter has forgotten its start well before this.
_SETTLING_S = 300
# The paper gives no measure of speed. We chose this loss with our curves in view.
_CONVERGED_MSE = 5e-5
_WORDS = {
    PROPOSED: "the proposed method",
    ATTENTION: "attention alone",
    LSTM: "the plain LSTM",
    "LSTM-Kalman": "the LSTM with the filter",
}
# By the tables that hold the tests: their section, and the tests in words.
_SETTINGS = {
    "2": ("5.1", "At 25 °C"),
    "3": ("5.2", "Trained on US06"),
    "45": ("5.2", "Trained on DST or FUDS"),
}


def _tests(outcomes: dict[Case, Outcome], tables: str) -> list[Outcome]:
    return [outcome for case, outcome in outcomes.items() if case.table in tables]


def _lead(
    outcomes: dict[Case, Outcome], tables: str, model: str, rival: str, is_published: bool = True
) -> tuple[Gain, str]:
    tests = [
        ((case.table, case.train), outcome.errors(model), outcome.errors(rival))
        for case, outcome in outcomes.items()
        if case.table in tables
    ]
    return compared(model, rival, tests, {"table": list(tables)} if is_published else None)


def _beats(outcomes: dict[Case, Outcome], tables: str, model: str, rival: str) -> Claim:
    section, setting = _SETTINGS[tables]
    words = f"{setting}, {_WORDS[model]} beats {_WORDS[rival]}"
    return Claim(section, words, *_lead(outcomes, tables, model, rival), BASIS, ranking=True)


def at_room_temperature(outcomes: dict[Case, Outcome]) -> list[Claim]:
    tests = _tests(outcomes, "2")
    return [
        _beats(outcomes, "2", ATTENTION, LSTM),
        *(_beats(outcomes, "2", PROPOSED, rival) for rival in MODELS[:-1]),
        Claim(
            "5.1",
            "At 25 °C the proposed method's RMSE never exceeds 1.9 %",
            [lower(o.errors(PROPOSED), _RMSE_LIMIT) for o in tests],
            f"the largest is {percent(max(o.errors(PROPOSED).mean() for o in tests))}",
            BASIS,
        ),
    ]


def final_loss(curve: Array) -> float:
    """One epoch's loss is noisy, so the last tenth of them counts."""
    return float(np.mean(curve[-max(1, len(curve) // 10) :]))


def epochs_to_converge(curve: Array) -> float:
    """A curve that never gets there counts one more epoch than it has."""
    return float(np.argmax(np.append(curve, 0) <= _CONVERGED_MSE) + 1)


def roughness(curve: Array) -> float:
    """How far the loss strays from the line between its two neighbours, on a logarithmic axis."""
    return float(np.abs(np.diff(np.log(curve), 2)).mean())


def _about_training(models: dict[Any, Zhang2022]) -> list[Claim]:
    """On the networks of Table 2, which Figure 6 shows: one pair for each profile and seed."""

    def gain(measure: Callable[[Array], float], tables: str) -> Gain:
        found = defaultdict(list)
        for (table, network, train, _), model in models.items():
            if table in tables:
                found[(table, train), network].append(measure(np.array(model.history["loss"])))
        return Gain.of(
            (on, np.array(values), np.array(found[on, LSTM]))
            for (on, network), values in found.items()
            if network == ATTENTION
        )

    measures = (
        (
            "2.2",
            "ends training with a lower loss",
            "the loss in the last tenth of the epochs",
            final_loss,
        ),
        (
            "1",
            "converges faster",
            f"the epochs to a loss of {_CONVERGED_MSE:g}",
            epochs_to_converge,
        ),
        ("1", "converges more smoothly", "the loss's jitter between epochs", roughness),
    )
    claims = []
    for section, words, what, measure in measures:
        ours, every = gain(measure, "2"), gain(measure, "2345")
        evidence = f"{what}: {ours.in_words()}. With Tables 3 to 5: {every.in_words()}"
        basis = "fitted" if measure is epochs_to_converge else BASIS
        claims.append(
            Claim(section, f"Attention {words} than the plain LSTM", ours, evidence, basis)
        )
    return claims


def _converges(tests: Sequence[Outcome]) -> Claim:
    def largest_error(outcome: Outcome) -> Array:
        time_s = outcome.run.measurements.time_s
        starts = [outcome.filtered(ATTENTION, start) for start in (0.8, *WRONG_STARTS)]
        errors = np.abs(np.array(starts) - outcome.run.soc)
        return errors[..., time_s > time_s[0] + _SETTLING_S].max(axis=(0, 2))

    worst = list(map(largest_error, tests))
    means = [seeds.mean() for seeds in worst]
    return Claim(
        "5.3",
        "From 80, 60 or 50 % the estimate converges to within 5 points of the true SOC",
        [lower(seeds, _ERROR_LIMIT) for seeds in worst],
        f"after {_SETTLING_S} s, the largest error of Table 2's tests is {percent(min(means))} to "
        f"{percent(max(means))}, and {sum(m > _ERROR_LIMIT for m in means)} of {len(means)} exceed "
        "the limit; the paper does not say which test it shows",
        BASIS,
        one_of=True,
    )


def check(outcomes: dict[Case, Outcome], models: dict[Any, Zhang2022]) -> list[Claim]:
    table3 = _tests(outcomes, "3")
    return [
        *_about_training(models),
        *at_room_temperature(outcomes),
        *(_beats(outcomes, t, PROPOSED, rival) for t in ("3", "45") for rival in (LSTM, ATTENTION)),
        Claim(
            "5.2",
            "Trained on US06, it never errs by more than 5 points",
            [lower(o.errors(PROPOSED, "max"), _ERROR_LIMIT) for o in table3],
            f"the largest is {percent(max(o.errors(PROPOSED, 'max').mean() for o in table3))}",
            BASIS,
        ),
        _converges(_tests(outcomes, "2")),
    ]


def observe(outcomes: dict[Case, Outcome]) -> list[Claim]:
    filtering = _lead(outcomes, "2345", "LSTM-Kalman", LSTM, is_published=False)
    return [
        Claim(
            "",
            "Over all tables, attention beats the plain LSTM",
            *_lead(outcomes, "2345", ATTENTION, LSTM),
            BASIS,
        ),
        Claim("", "Over all tables, the filter improves on the plain LSTM", *filtering, BASIS),
    ]
