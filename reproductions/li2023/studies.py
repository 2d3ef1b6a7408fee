"""What the tables leave open: other inputs, shortcuts, splits and optimisers."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from common.estimators.estimate import Estimate, Start
from common.experiment.claims import LEAST_SEEDS, Claim, compared
from common.experiment.findings import Findings, Tried
from common.experiment.gains import Published
from common.experiment.predictions import Predictions
from common.experiment.sweep import sweep
from common.experiment.variants import Scorer, Scores, Variant
from common.measurements import Array, Measurements, Run
from common.metrics import rmse
from common.networks.backend import keras, tf
from common.support.errors import InputError
from common.windowing import split_at_random
from reproductions.li2023.experiment import (
    ATTENTION_ALONE,
    BY_TIME_STEP,
    LSTM,
    MODELS,
    PROPOSED,
    SHIPPED,
    SHORTCUTS_ALONE,
    TEST,
    TRAIN,
    Reproduction,
)
from reproductions.li2023.model import Li2023
from reproductions.li2023.settings import Settings


def previous_soc(run: Run) -> Array:
    return np.concatenate([run.soc[:1], run.soc[:-1]])


class Autoregressive(Li2023):
    """The previous SOC is an input, as section 5's "autoregressive" suggests. It trains on the true
    one, and estimates from its own previous output."""

    method = "li2023-autoregressive"
    inputs = (*Li2023.inputs, "previous_soc")

    def _laid_end_to_end(self, runs: Sequence[Run]) -> tuple[Array, Array]:
        def features(run: Run) -> Array:
            signals = [getattr(run.measurements, name) for name in Li2023.inputs]
            return np.column_stack([*signals, previous_soc(run)])

        return np.vstack(list(map(features, runs))), np.concatenate([run.soc for run in runs])

    def features(self, measurements: Measurements) -> Array:
        """For a network that is told nothing: half full is its previous SOC."""
        signals = [getattr(measurements, name) for name in Li2023.inputs]
        return np.column_stack([*signals, np.full(len(measurements), 0.5)])

    def given_the_truth(self, run: Run) -> Array:
        """Not an estimate that a BMS could make: each step is told the true SOC before it."""
        return self.regressor.predict(self._laid_end_to_end([run])[0])

    def _estimates(self, logs: Sequence[Measurements], starts: Sequence[Start]) -> list[Estimate]:
        return [
            Estimate(self._fed_back(m, start.soc)) for m, start in zip(logs, starts, strict=True)
        ]

    def _fed_back(self, measurements: Measurements, initial_soc: float | None) -> Array:
        if initial_soc is None:
            raise InputError(f"{self.method} needs an initial_soc.")
        regressor, m = self.regressor, measurements
        columns = m.voltage_v, m.current_a, m.temperature_c, np.full(len(m), initial_soc)
        scaled = regressor.scaler(np.column_stack(columns)).astype(np.float32)
        offset, gain = float(regressor.scaler.offset[-1]), float(regressor.scaler.gain[-1])

        def step(last: tuple[Any, Any], sample: Any) -> tuple[Any, Any]:
            window, soc = last
            row = tf.concat([sample[:-1], [(soc - offset) * gain]], axis=0)
            window = tf.concat([window[1:], [row]], axis=0)
            output = regressor.network.in_graph(window[None])[0][0, 0] / regressor.target_scale
            return window, tf.clip_by_value(output, 0, 1)

        # A loop in Python would take several times as long.
        start = np.tile(scaled[0], (regressor.length, 1)), np.float32(initial_soc)
        return np.asarray(
            tf.function(lambda: tf.scan(step, scaled, start)[1], autograph=False)(), float
        )


_STRETCH_SAMPLES, _SHARES = 100, (0.8, 0.2)
_TOLD, _FED_BACK = "the true previous SOC", "its own previous output, from the true start"


def stretches_at_random(runs: list[Run], seed: int) -> list[list[Run]]:
    """The runs cut into short stretches, and those dealt into a training and a test set."""
    stretches = [
        replace(
            run,
            measurements=run.measurements[rows],
            soc=run.soc[rows],
            source=f"{run.source} rows {rows.start} to {rows.stop}",
        )
        for run in runs
        for start in range(0, len(run) - _STRETCH_SAMPLES + 1, _STRETCH_SAMPLES)
        for rows in [slice(start, start + _STRETCH_SAMPLES)]
    ]
    parts = split_at_random(np.arange(len(stretches)), _SHARES, seed)
    return [[stretches[index] for index in part] for part in parts]


def _test_error(tests: Sequence[Run], model: Li2023) -> Scores:
    return {TEST: Predictions.of([model.estimate], tests).errors()[0]}


def _swept(paper: Reproduction, seed: int) -> list[Variant]:
    jobs = {name: paper.job(name, paper.settings, seed) for name in (PROPOSED, LSTM)}
    tests = [paper.runs[TEST]]
    if paper.setup.split == "at-random":
        training, tests = stretches_at_random([*paper.runs.values()], seed)
        jobs = {name: replace(job, runs=training, aside=()) for name, job in jobs.items()}

    def error(name: str, model: Li2023) -> Scores:
        return {name: _test_error(tests, model)}

    return [Variant(job, partial(error, name)) for name, job in jobs.items()]


def open_settings(paper: Reproduction, score: Scorer) -> Findings:
    published = Published(PROPOSED, LSTM, {"table": 2, "test": TEST})
    return sweep(paper, score, _swept, published, "the test run")


def ablation(paper: Reproduction, _: Scorer) -> Findings:
    parts = {
        LSTM: "the LSTM",
        ATTENTION_ALONE: "the LSTM with attention",
        SHORTCUTS_ALONE: "the LSTM with shortcuts",
        PROPOSED: "the LSTM with both",
    }
    errors = {model: paper.predictions(model, TEST).errors() for model in parts}
    question = "Which part helps?"
    return Findings(
        tried=[Tried(question, parts[m], TEST, errors[m], m == PROPOSED) for m in parts]
    )


def other_metrics(paper: Reproduction, _: Scorer) -> Findings:
    found, units = [], {"rmse": "%", "mae": "%", "mse": "fraction^2"}
    for model, run, (metric, unit) in product(MODELS, (TRAIN, TEST), units.items()):
        row = metric.upper(), f"{model}, {run}", paper.predictions(model, run).errors(metric)
        found.append(Tried("Which error does Table 2 hold?", *row, metric == "rmse", metric, unit))
    for n, model in BY_TIME_STEP.items():
        last = paper.predictions(model, TEST).errors("mse")
        lowest = paper.curves(model, TEST).min(axis=1)
        found += [
            Tried(
                "Which epoch?",
                name,
                f"time step {n}, {TEST}",
                mse,
                mse is last,
                "mse",
                units["mse"],
            )
            for name, mse in (("the last", last), ("the best on the test run", lowest))
        ]
    return Findings(tried=found)


def previous_soc_as_an_input(paper: Reproduction, score: Scorer) -> Findings:
    run, question = paper.runs[TEST], "Is the previous SOC an input?"

    def errors(model: Autoregressive) -> Scores:
        return {
            _TOLD: rmse(model.given_the_truth(run), run.soc),
            _FED_BACK: rmse(model.estimate(run.measurements, run.soc[0]), run.soc),
        }

    def variant(seed: int) -> Variant:
        job = paper.job(PROPOSED, paper.settings, seed)
        return Variant(replace(job, name="previous-soc", method=Autoregressive), errors)

    found = []
    for name, seeds in score.over_seeds({"previous SOC": variant})["previous SOC"].items():
        lost = f"{LEAST_SEEDS - len(seeds)} more diverged" if len(seeds) < LEAST_SEEDS else ""
        found.append(Tried(question, name, TEST, seeds, conditions=lost))
    repeated = [rmse(previous_soc(run), run.soc)]
    found.append(Tried(question, "no network: the true previous SOC, repeated", TEST, repeated))
    return Findings(tried=found)


def with_adam(paper: Reproduction, score: Scorer) -> Findings:
    def variant(model: str, seed: int) -> Variant:
        job = paper.job(model, Settings().with_adam(), seed)
        return Variant(job, partial(_test_error, [paper.runs[TEST]]))

    scores = score.over_seeds({f"{m} with Adam": partial(variant, m) for m in (PROPOSED, LSTM)})
    ours, theirs = (each[TEST] for each in scores.values())
    gain = compared(PROPOSED, LSTM, [(TRAIN, ours, theirs)], measure="RMSE")
    words = f"{PROPOSED} beats the LSTM when both train with Adam, in batches of 64"
    shipped = paper.predictions(SHIPPED, TEST).errors()
    return Findings(
        observations={"with Adam": Claim("", words, *gain, "departed")},
        tried=[Tried("What does `--model li2023` score?", "with Adam", TEST, shipped)],
    )


STUDIES = open_settings, ablation, other_metrics, previous_soc_as_an_input, with_adam


def build_with_long_shortcuts(
    time_step: int, units: int, heads: int, lstm_layers: int, attention_layers: int, inputs: int
) -> keras.Model:
    """One shortcut around all LSTM layers, and one around all attention layers."""
    h = x = keras.Input((time_step, inputs))
    shortcut = keras.layers.Dense(units, None if lstm_layers else "mish")(x)
    for _ in range(lstm_layers):
        h = keras.layers.LSTM(units, return_sequences=True, unroll=True)(h)
    shortcut = h = h + shortcut if lstm_layers else shortcut
    for _ in range(attention_layers):
        h = keras.layers.MultiHeadAttention(heads, units // heads)(h, h)
    h = h + shortcut if attention_layers else h
    return keras.Model(x, keras.layers.Dense(1)(h[:, -1]))
