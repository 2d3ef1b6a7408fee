"""What the tables leave open: other layers, sequences, filters and baselines."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from common.experiment.claims import LEAST_SEEDS, Claim, compared, listed, lower
from common.experiment.findings import Findings, Reading
from common.experiment.side_jobs import Scores, SideJob, over_seeds
from common.experiment.verdicts import RELATIVE_BAND
from common.measurements import Run
from common.metrics import rmse
from common.networks.backend import keras
from common.sweeps.job import Job
from common.windowing import spans
from reproductions.ni2020.cases import (
    AVERAGED,
    BASIS,
    LR,
    LSTM,
    NN,
    OURS,
    PROPOSED,
    SVR,
    TEST,
    TRAINING,
    VALIDATION,
    Outcome,
    outcome_of,
)
from reproductions.ni2020.model import Ni2020, features, split_sequences
from reproductions.ni2020.settings import Settings

AS_PUBLISHED, NO_DENSE_LAYER = "as published", "without the dense layer"
LENGTHS = {f"sequences of {length}": length for length in (300, 1200)}
_LSTMS: dict[str, dict[str, Any]] = {
    AS_PUBLISHED: {},
    NO_DENSE_LAYER: {"dense_layer": False},
    **{name: {"sequence": length} for name, length in LENGTHS.items()},
}
# Section 2.3 says "the first several minutes".
_START_SAMPLES = 300
ALL, START = "all samples", "the first five minutes"
_ALL_RUNS, MEAN_OF_RUNS = "all runs", "the mean of the runs' RMSEs"
_EVERY_SAMPLE = "gamma 1.5, on all samples"
# What each candidate changes in the tables' baseline, which was chosen among them on validation.
_CANDIDATES: dict[str, dict[str, dict[str, Any]]] = {
    LR: {"all products up to degree 9": {}, "each input's powers up to 9": {"cross_terms": False}},
    SVR: {
        "RBF kernel, gamma 1.5": {},
        **{f"RBF kernel, gamma {gamma}": {"gamma": gamma} for gamma in (0.15, 0.5)},
        **{
            f"inputs from -1 to 1, gamma {g}, C {C}": {"scaling": "symmetric", "C": C, "gamma": g}
            for C, g in ((1.0, 3.0), (3.0, 10.0))
        },
        **{f"gamma 1.5, on {n:,} samples": {"samples": n} for n in (2_500, 20_000, 40_000)},
        _EVERY_SAMPLE: {"samples": 1_000_000},
    },
    NN: {"20 and 20 units, 100 epochs": {}, "20 and 20 units, 300 epochs": {"epochs": 300}},
}


def _lstm_errors(runs: Sequence[Run], model: Ni2020) -> Scores:
    outcome, rows = outcome_of([model], runs), slice(_START_SAMPLES)
    starts = [rmse(soc[0, rows], run.soc[rows]) for run, soc in outcome.estimates.items()]
    return {ALL: outcome.mean_of_runs()[0], START: np.mean(starts)}


def _validation_error(runs: Sequence[Run], also_all: bool, model: Any) -> Scores:
    rows = spans(split_sequences(runs, Settings.sequence, 0)[VALIDATION], Settings.sequence).ravel()
    x = np.concatenate([features(run.measurements) for run in runs])[rows]
    error = rmse(model.from_features(x), np.concatenate([run.soc for run in runs])[rows])
    on_all = {_ALL_RUNS: outcome_of([model], runs).mean_of_runs()[0]} if also_all else {}
    return {"validation sequences": error} | on_all


def jobs(usual: Mapping[str, Job]) -> dict[str, SideJob]:
    """`usual` has the tables' job of each algorithm, for seed 0."""

    def job(algorithm: str, changes: dict[str, Any], seed: int = 0) -> Job:
        settings = replace(usual[algorithm].settings, **changes)
        return replace(usual[algorithm], settings=settings, seed=seed)

    runs = usual[LSTM].runs
    found = {
        f"{name}, seed {seed}": SideJob(job(LSTM, changes, seed), partial(_lstm_errors, runs))
        for (name, changes), seed in product(_LSTMS.items(), range(LEAST_SEEDS))
    }
    for algorithm, candidates in _CANDIDATES.items():
        for name, changes in candidates.items():
            measure = partial(_validation_error, runs, name == _EVERY_SAMPLE)
            found[f"{algorithm}: {name}"] = SideJob(job(algorithm, changes), measure)
    return found


def claims(scores: Mapping[str, Scores]) -> list[Claim]:
    starts = [over_seeds(scores, name, START) for name in (AS_PUBLISHED, NO_DENSE_LAYER)]
    errors = {name: over_seeds(scores, name, ALL) for name in (AS_PUBLISHED, *LENGTHS)}
    ours, band = errors[AS_PUBLISHED], RELATIVE_BAND
    measure = f"RMSE in {START}"
    return [
        Claim(
            "2.3",
            "The dense layer lowers the error in a run's first minutes",
            *compared("with it", "without", [("all", starts[0], starts[1])], measure=measure),
            BASIS[LSTM],
        ),
        Claim(
            "2.3",
            "The length of the sequences matters little",
            [lower(errors[name], (1 + band) * ours) for name in LENGTHS]
            + [lower((1 - band) * ours, errors[name]) for name in LENGTHS],
            f"mean RMSE: {listed(errors)}; little is within {band:.0%}",
            BASIS[LSTM],
        ),
    ]


def findings(scores: Mapping[str, Scores]) -> Findings:
    readings = [
        Reading(
            f"Which {algorithm}?",
            name,
            f"{scored_on}, seed 0",
            [error],
            not changes,
            conditions=MEAN_OF_RUNS * (scored_on == _ALL_RUNS),
        )
        for algorithm, candidates in _CANDIDATES.items()
        for name, changes in candidates.items()
        for scored_on, error in scores[f"{algorithm}: {name}"].items()
    ]
    readings += [
        Reading(
            "Which network?",
            name,
            f"LSTM, {part}",
            over_seeds(scores, name, part),
            not changes,
            conditions=MEAN_OF_RUNS,
        )
        for (name, changes), part in product(_LSTMS.items(), (ALL, START))
    ]
    return Findings(claims=claims(scores), readings=readings)


_PENALTIES = {
    LSTM: "λ = 0.1 on the sum over a batch",
    AVERAGED: "λ = 0.1 on the mean over a batch",
    OURS: "our settings, which `train` uses",
}
_PARTS = {
    "training sequences": TRAINING,
    "validation sequences": VALIDATION,
    "unseen test sequences": TEST,
}


def tried(outcomes: dict[str, Outcome], beside: dict[str, Outcome]) -> list[Reading]:
    found = []
    for name, reading in _PENALTIES.items() if OURS in beside else ():
        question = "Which settings give Table 3?"
        found += [
            Reading(question, reading, f"{model}, all runs", each.errors(), name == LSTM)
            for model, each in ((LSTM, beside[name]), (PROPOSED, beside[name].filtered()))
        ]
    for name, outcome in outcomes.items():
        question = "How does Table 3 join the runs?"
        found.append(Reading(question, "their samples pooled", name, outcome.errors(), True))
        found.append(Reading(question, "the mean of their RMSEs", name, outcome.mean_of_runs()))
    for name, outcome in outcomes.items():
        question = "Which samples?"
        found.append(Reading(question, "all, as in the paper", name, outcome.errors(), True))
        found += [Reading(question, r, name, outcome.errors_within(p)) for r, p in _PARTS.items()]
    return found


def build_without_dense_layer(units: int) -> keras.Model:
    x = keras.Input((None, 4))
    a2 = keras.layers.LSTM(units, return_sequences=True)(x)
    return keras.Model(x, keras.layers.Dense(1)(a2))
