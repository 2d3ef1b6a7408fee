"""The readings that were tried. Each method's defaults were chosen among them on validation."""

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
    LR,
    LSTM,
    NN,
    SVR,
    TEST,
    TRAINING,
    VALIDATION,
    Outcome,
    outcome_of,
)
from reproductions.ni2020.model import Ni2020, Settings, features, split_sequences

METHODS: dict[str, type[Estimator[Any]]] = {
    LR: Regression,
    SVR: SupportVectors,
    NN: PlainNetwork,
    LSTM: Ni2020,
}


def _lstm(
    rate: float, l2: float = 0.0, percent: bool = False, decay: bool = False, **more: Any
) -> Settings:
    scale, clip_norm = 100.0 if percent else 1.0, 1.0 if decay else 0.0
    return Settings(
        learning_rate=rate,
        l2=l2,
        target_scale=scale,
        cosine_decay=decay,
        clip_norm=clip_norm,
        **more,
    )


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
        "literal": ("rate 0.1 and λ 0.1, as printed, on SOC from 0 to 1", _lstm(0.1, 0.1)),
        "percent": ("rate 0.1 and λ 0.1, as printed, on SOC in percent", _lstm(0.1, 0.1, True)),
        "decay": ("rate 0.03 with decay and clipping, no penalty", _lstm(0.03, decay=True)),
        "fresh": (
            "rate 0.03 with decay and clipping, no penalty, fresh cuts in each epoch",
            _lstm(0.03, decay=True, fresh_cuts=True),
        ),
        "percent-decay": (
            "rate 0.1 with decay and clipping, λ 0.001, SOC in percent",
            _lstm(0.1, 0.001, True, True),
        ),
        "batch16": (
            "as the last, with fresh cuts and batches of 16 (the paper has 64, so not eligible)",
            _lstm(0.1, 0.001, True, True, fresh_cuts=True, batch_size=16),
        ),
    },
}
# The candidates that follow the text, which are scored beside the chosen ones.
AS_PRINTED_NAMES = {LR: "powers", LSTM: "percent"}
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
) -> list[Reading]:
    """`candidates` has the validation error of each, by algorithm and name ("" if chosen)."""
    found, runs = [], list(outcomes[LSTM].estimates)
    for algorithm, named in CANDIDATES.items():
        for name, (reading, _) in named.items():
            chosen = (algorithm, name) not in candidates
            error = candidates[algorithm, "" if chosen else name]
            scored_on = "validation sequences, seed 0"
            found.append(Reading(f"Which {algorithm}?", reading, scored_on, [error], chosen))
    for lanes, reading in _MEMORIES.items():
        chosen, outcome = lanes == Settings.lanes, outcomes[LSTM]
        if not chosen:
            outcome = outcome_of([model._with_settings(lanes=lanes) for model in lstm], runs)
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
