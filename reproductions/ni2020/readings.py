"""The readings that were tried. Each baseline's settings were chosen among them on validation."""

from dataclasses import replace
from typing import Any

import numpy as np

from common.estimators.base import Estimator
from common.experiment.findings import Reading
from common.measurements import Run
from common.metrics import rmse
from common.windowing import spans
from reproductions.ni2020.baselines import (
    PlainNetwork,
    PlainNetworkSettings,
    Regression,
    RegressionSettings,
    SupportVectors,
    SupportVectorSettings,
)
from reproductions.ni2020.cases import (
    AVERAGED,
    LR,
    LSTM,
    NN,
    OURS,
    PROPOSED,
    SUMMED,
    SVR,
    TEST,
    TRAINING,
    VALIDATION,
    Outcome,
    outcome_of,
)
from reproductions.ni2020.model import ALGORITHM_1, Ni2020, Settings, features, split_sequences

METHODS: dict[str, type[Estimator[Any]]] = {
    LR: Regression,
    SVR: SupportVectors,
    NN: PlainNetwork,
    LSTM: Ni2020,
}


# `lanes` plays no part in training. These models are scored with Algorithm 1's carried state.
_AVERAGED = replace(ALGORITHM_1, l2=0.1, lanes=Settings.lanes)
# Algorithm: {name: (what it is, its settings)}.
CANDIDATES: dict[str, dict[str, tuple[str, Any]]] = {
    LR: {
        "powers": ("each input's powers up to 9", RegressionSettings(cross_terms=False)),
        "products": ("all products up to degree 9", RegressionSettings(cross_terms=True)),
    },
    SVR: {
        f"gamma{gamma}": (f"RBF kernel, gamma {gamma}", SupportVectorSettings(gamma=gamma))
        for gamma in (0.15, 0.5, 1.5)
    }
    | {
        f"symmetric-gamma{gamma}": (
            f"inputs from -1 to 1, gamma {gamma}, C {C}",
            SupportVectorSettings("symmetric", C, gamma),
        )
        for C, gamma in ((1.0, 3.0), (3.0, 10.0))
    }
    | {
        f"samples{n}": (f"gamma 1.5, on {n:,} samples", SupportVectorSettings(samples=n))
        for n in (2_500, 5_000, 20_000, 40_000)
    },
    NN: {
        f"epochs{epochs}": (
            f"20 and 20 units, {epochs} epochs",
            PlainNetworkSettings(epochs=epochs),
        )
        for epochs in (100, 300)
    },
    LSTM: {
        SUMMED: ("λ = 0.1 on the sum over a batch, as Algorithm 1 has it", ALGORITHM_1),
        AVERAGED: ("λ = 0.1 on the mean over a batch", _AVERAGED),
        "literal": ("the same, on SOC from 0 to 1", replace(_AVERAGED, target_scale=1.0)),
        OURS: ("our settings, which `train` uses", Settings()),
    },
}
# The candidate in the tables, and those that get every seed to stand beside it.
CHOSEN = {LR: "products", SVR: "gamma1.5", NN: "epochs100", LSTM: SUMMED}
BESIDE = {(LR, "powers"), (LSTM, AVERAGED), (LSTM, OURS)}
_MEMORIES = {
    0: "carried through the run",
    1: "restarted every 600 samples",
    2: "two staggered states, each restarted every 600 samples",
}
_PARTS = {
    "training sequences": TRAINING,
    "validation sequences": VALIDATION,
    "unseen test sequences": TEST,
}


def validation_error(model: Any, runs: list[Run]) -> float:
    """Seed 0's RMSE on its validation sequences."""
    if isinstance(model, Ni2020):
        return float(outcome_of([model], runs).errors_within(VALIDATION)[0])
    rows = spans(split_sequences(runs, Settings.sequence, 0)[VALIDATION], Settings.sequence).ravel()
    x = np.concatenate([features(run.measurements) for run in runs])[rows]
    return rmse(model.from_features(x), np.concatenate([run.soc for run in runs])[rows])


def tried(
    candidates: dict[tuple[str, str], float],
    outcomes: dict[str, Outcome],
    filtered: dict[str, Outcome],
    lstm: list[Ni2020],
    lstm_outcomes: dict[str, Outcome],
) -> list[Reading]:
    """`candidates` has the validation error of each, by algorithm and name."""
    found, runs = [], list(outcomes[LSTM].estimates)
    for algorithm, named in CANDIDATES.items():
        for name, (reading, _) in named.items():
            chosen, error = name == CHOSEN[algorithm], candidates[algorithm, name]
            scored_on = "validation sequences, seed 0"
            found.append(Reading(f"Which {algorithm}?", reading, scored_on, [error], chosen))
    for name, outcome in lstm_outcomes.items():
        question, reading = "Which settings give Table 3?", CANDIDATES[LSTM][name][0]
        found += [
            Reading(question, reading, f"{model}, all runs", each.errors(), name == SUMMED)
            for model, each in ((LSTM, outcome), (PROPOSED, outcome.filtered()))
        ]
    for lanes, reading in _MEMORIES.items():
        chosen, outcome = lanes == ALGORITHM_1.lanes, outcomes[LSTM]
        if not chosen:
            outcome = outcome_of([model.with_settings(lanes=lanes) for model in lstm], runs)
        errors = outcome.errors_within(VALIDATION)
        found.append(Reading("The LSTM's state?", reading, "validation sequences", errors, chosen))
    for name, outcome in filtered.items():
        question = "Is all of Table 3 filtered?"
        found.append(Reading(question, "only its last row", name, outcomes[name].errors(), True))
        found.append(Reading(question, "every row", name, outcome.errors()))
    for name, outcome in outcomes.items():
        question = "Which samples?"
        found.append(Reading(question, "all, as in the paper", name, outcome.errors(), True))
        found += [Reading(question, r, name, outcome.errors_within(p)) for r, p in _PARTS.items()]
    return found
