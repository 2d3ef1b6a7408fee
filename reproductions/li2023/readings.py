"""The readings that were tried, and the experiments behind the README's explanations."""

from itertools import product
from typing import Any

import numpy as np

from common.experiment.findings import Reading, Values
from common.metrics import rmse
from reproductions.li2023.autoregressive import Autoregressive, previous_soc
from reproductions.li2023.cases import (
    ATTENTION_ALONE,
    AUTOREGRESSIVE,
    LSTM,
    MODELS,
    PROPOSED,
    SHORTCUTS_ALONE,
    TEST,
    TIME_STEPS,
    TRAIN,
    Outcome,
    Variant,
)
from reproductions.li2023.model import Settings

_RATES = (0.03,)  # At 0.1 the proposed network's loss turns NaN in its first epoch.
# The settings that each reading changes. A reading that was not chosen gets seed 0 alone,
# apart from the autoregressive one.
CHANGES: dict[str, dict[str, Any]] = {
    "": {},
    AUTOREGRESSIVE: {},
    "unit": {"scaling": "unit"},
    "per-stack": {"shortcut_per_stack": True},
    **{f"rate{rate}": {"learning_rate": rate} for rate in _RATES},
}
VARIANTS = (
    Variant(reading=AUTOREGRESSIVE),
    Variant(reading="unit"),
    Variant(reading="per-stack"),
    *(Variant(model, reading=f"rate{rate}") for rate, model in product(_RATES, MODELS)),
)


def tried(outcomes: dict[Variant, Outcome]) -> list[Reading]:
    def beside_ours(question: str, model: str, readings: dict[str, str]) -> list[Reading]:
        return [
            Reading(
                question,
                reading,
                f"{model}, SGD, {run}, seed 0",
                outcomes[Variant(model, reading=name)].errors(run)[:1],
                chosen=not name,
            )
            for (name, reading), run in product(readings.items(), (TRAIN, TEST))
        ]

    training = outcomes[Variant()].runs[TRAIN]
    log = training.measurements
    signals = np.column_stack([log.voltage_v, log.current_a, np.ones(len(log))])
    linear = rmse(signals @ np.linalg.lstsq(signals, training.soc)[0], training.soc)
    question = "How are the inputs scaled?"
    found = beside_ours(question, PROPOSED, {"": "z-scores", "unit": "0 to 1"})
    found.append(Reading(question, "for comparison, a linear fit of V and I", TRAIN, [linear]))
    wirings = {"": "around each layer", "per-stack": "around each stack"}
    found += beside_ours("Where are the shortcuts?", PROPOSED, wirings)
    parts = {
        LSTM: "the LSTM",
        ATTENTION_ALONE: "the LSTM with attention",
        SHORTCUTS_ALONE: "the LSTM with shortcuts",
        PROPOSED: "the LSTM with both",
    }
    found += [
        Reading(
            "Which part helps?", reading, TEST, outcomes[Variant(m)].errors(TEST), m == PROPOSED
        )
        for m, reading in parts.items()
    ]
    rates = {"": f"{Settings.learning_rate}"} | {f"rate{rate}": f"{rate}" for rate in _RATES}
    for model in MODELS:
        found += beside_ours("Which rate for SGD?", model, rates)
    for model, optimiser, run in product(MODELS, ("SGD", "Adam"), (TRAIN, TEST)):
        for metric, unit in (("rmse", "%"), ("mae", "%"), ("mse", "fraction^2")):
            errors = outcomes[Variant(model, optimiser)].errors(run, metric)
            chosen = (optimiser, metric) == ("SGD", "rmse")
            question, reading = "Which optimiser and error?", f"{optimiser}, {metric.upper()}"
            found.append(
                Reading(question, reading, f"{model}, {run}", errors, chosen, metric, unit)
            )
    for n in TIME_STEPS:
        outcome, scored_on = outcomes[Variant(time_step=n)], f"time step {n}, {TEST}"
        last, lowest = outcome.errors(TEST, "mse"), outcome.lowest_mse(TEST)
        found += [
            Reading("Which epoch?", reading, scored_on, errors, errors is last, "mse", "fraction^2")
            for reading, errors in (("the last", last), ("the best on the test run", lowest))
        ]
    return found


def with_previous_soc(
    outcomes: dict[Variant, Outcome], seeds: list[Autoregressive]
) -> list[Reading]:
    found, fed_back = [], outcomes[Variant(reading=AUTOREGRESSIVE)]
    for name, run in fed_back.runs.items():
        errors: dict[str, Values] = {
            "no": outcomes[Variant()].errors(name),
            "the true previous SOC": [rmse(m.given_the_truth(run), run.soc) for m in seeds],
            "its own previous output, from the true start": fed_back.errors(name),
            "no network: the true previous SOC, repeated": [rmse(previous_soc(run), run.soc)],
        }
        found += [
            Reading("Is the previous SOC an input?", reading, name, values, reading == "no")
            for reading, values in errors.items()
        ]
    return found
