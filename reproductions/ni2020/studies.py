"""What the tables leave open: other layers, sequences, filters and baselines."""

from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from common.experiment.claims import Claim, compared, listed, lower
from common.experiment.findings import Findings, Tried
from common.experiment.gains import Published
from common.experiment.predictions import Predictions
from common.experiment.sweep import sweep
from common.experiment.variants import Scorer, Scores, Variant
from common.experiment.verdicts import RELATIVE_BAND
from common.measurements import Array
from common.metrics import rmse
from common.networks.backend import keras
from common.sweeps.job import Job
from common.windowing import spans
from reproductions.ni2020.experiment import (
    ALGORITHMS,
    AVERAGED,
    BASIS,
    EKF,
    FOR_TRAIN,
    LR,
    LSTM,
    NN,
    PROPOSED,
    SVR,
    TEST,
    TRAINING,
    VALIDATION,
    Reproduction,
    unfiltered,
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


def mean_of_runs(found: Predictions, rows: slice = slice(None)) -> Array:
    """Of their RMSEs, for each seed. The variants' stored scores are these, and are not pooled."""
    runs = found.by_run.items()
    return np.mean([[rmse(soc[rows], run.soc[rows]) for soc in seeds] for run, seeds in runs], 0)


def _job(paper: Reproduction, algorithm: str, changes: dict[str, Any], seed: int = 0) -> Job:
    usual = paper.jobs_of(seed)[algorithm]
    return replace(usual, settings=replace(usual.settings, **changes))


def _swept(paper: Reproduction, seed: int) -> list[Variant]:
    def error(name: str, model: Any) -> Scores:
        found = unfiltered([model], paper.runs)
        return {
            name: {"all": mean_of_runs(found if name == NN else found.filtered(model.noise))[0]}
        }

    jobs = paper.jobs_of(seed)
    return [Variant(jobs[name.removesuffix(EKF)], partial(error, name)) for name in (PROPOSED, NN)]


def open_settings(paper: Reproduction, score: Scorer) -> Findings:
    return sweep(paper, score, _swept, Published(PROPOSED, NN, {"table": 3}), f"as {MEAN_OF_RUNS}")


def other_networks(paper: Reproduction, score: Scorer) -> Findings:
    def errors(model: Ni2020) -> Scores:
        found = unfiltered([model], paper.runs)
        return {ALL: mean_of_runs(found)[0], START: mean_of_runs(found, slice(_START_SAMPLES))[0]}

    def variant(name: str, seed: int) -> Variant:
        return Variant(_job(paper, LSTM, _LSTMS[name], seed), errors)

    scores = score.over_seeds({name: partial(variant, name) for name in _LSTMS})
    starts = ("all", scores[AS_PUBLISHED][START], scores[NO_DENSE_LAYER][START])
    ours, band = scores[AS_PUBLISHED][ALL], RELATIVE_BAND
    overall = {"the paper's length": ours} | {name: scores[name][ALL] for name in LENGTHS}
    claims = {
        "dense layer": Claim(
            "2.3",
            "The dense layer lowers the error in a run's first minutes",
            *compared("with it", "without", [starts], measure=f"{MEAN_OF_RUNS} in {START}"),
            BASIS[LSTM],
        ),
        "sequence length": Claim(
            "2.3",
            "The length of the sequences matters little",
            [lower(overall[name], (1 + band) * ours) for name in LENGTHS]
            + [lower((1 - band) * ours, overall[name]) for name in LENGTHS],
            f"{MEAN_OF_RUNS}: {listed(overall)}; little is within a relative {100 * band:.0f} %",
            BASIS[LSTM],
        ),
    }
    row = partial(Tried, "Which network?", conditions=MEAN_OF_RUNS)
    found = [
        row(name, f"LSTM, {part}", scores[name][part], name == AS_PUBLISHED)
        for name, part in product(_LSTMS, (ALL, START))
    ]
    return Findings(claims=claims, tried=found)


def other_baselines(paper: Reproduction, score: Scorer) -> Findings:
    def errors(name: str, model: Any) -> Scores:
        runs, length = paper.runs, Settings.sequence
        rows = spans(split_sequences(runs, length, 0)[VALIDATION], length).ravel()
        x = np.concatenate([features(run.measurements) for run in runs])[rows]
        error = rmse(model.from_features(x), np.concatenate([run.soc for run in runs])[rows])
        on_all = (
            {_ALL_RUNS: mean_of_runs(unfiltered([model], runs))[0]} if name == _EVERY_SAMPLE else {}
        )
        return {"validation sequences": error} | on_all

    found = []
    for algorithm, candidates in _CANDIDATES.items():
        variants = {
            f"{algorithm}: {name}": Variant(_job(paper, algorithm, changes), partial(errors, name))
            for name, changes in candidates.items()
        }
        for name, scores in zip(candidates, score(variants).values(), strict=True):
            row, is_ours = partial(Tried, f"Which {algorithm}?", name), not candidates[name]
            found += [
                row(f"{on}, seed 0", [error], is_ours, conditions=MEAN_OF_RUNS * (on == _ALL_RUNS))
                for on, error in scores.items()
            ]
    return Findings(tried=found)


def other_penalties(paper: Reproduction, _: Scorer) -> Findings:
    penalties = {
        LSTM: "λ = 0.1 on the sum over a batch",
        AVERAGED: "λ = 0.1 on the mean over a batch",
        FOR_TRAIN: "our settings, which `train` uses",
    }
    row = partial(Tried, "Which settings give Table 3?")
    found = [
        row(name, f"{LSTM}{ekf}, all runs", paper.predictions(model + ekf).errors(), model == LSTM)
        for (model, name), ekf in product(penalties.items(), ("", EKF))
    ]
    return Findings(tried=found)


def other_samples(paper: Reproduction, _: Scorer) -> Findings:
    parts = {"training": TRAINING, "validation": VALIDATION, "unseen test": TEST}
    joined, scored = (
        partial(Tried, "How does Table 3 join the runs?"),
        partial(Tried, "Which samples?"),
    )
    found = []
    for model in (*ALGORITHMS, PROPOSED):
        whole = paper.predictions(model)
        found += [
            joined("their samples pooled", model, whole.errors(), True),
            joined("the mean of their RMSEs", model, mean_of_runs(whole)),
            scored("all, as in the paper", model, whole.errors(), True),
            *(
                scored(f"{n} sequences", model, paper.within(model, p).errors())
                for n, p in parts.items()
            ),
        ]
    return Findings(tried=sorted(found, key=lambda each: each.question))


STUDIES = open_settings, other_penalties, other_samples, other_networks, other_baselines


def build_without_dense_layer(units: int) -> keras.Model:
    x = keras.Input((None, 4))
    a2 = keras.layers.LSTM(units, return_sequences=True)(x)
    return keras.Model(x, keras.layers.Dense(1)(a2))
