"""What the tables leave open: other inputs, shortcuts, splits and optimisers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from common.estimators.estimate import Estimate, Start
from common.experiment.claims import LEAST_SEEDS, Claim, compared
from common.experiment.findings import Findings, Reading
from common.experiment.side_jobs import Scores, SideJob, over_seeds
from common.measurements import Array, Measurements, Run
from common.metrics import rmse
from common.networks.backend import keras, tf
from common.support.errors import InputError
from common.sweeps.job import Job
from common.windowing import split_at_random
from reproductions.li2023.cases import (
    ATTENTION_ALONE,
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


def tried(outcomes: dict[Variant, Outcome], shipped: Li2023 | None) -> list[Reading]:
    parts = {
        LSTM: "the LSTM",
        ATTENTION_ALONE: "the LSTM with attention",
        SHORTCUTS_ALONE: "the LSTM with shortcuts",
        PROPOSED: "the LSTM with both",
    }
    found = [
        Reading(
            "Which part helps?", reading, TEST, outcomes[Variant(m)].errors(TEST), m == PROPOSED
        )
        for m, reading in parts.items()
    ]
    question = "Which error does Table 2 hold?"
    for model, run in product(MODELS, (TRAIN, TEST)):
        for metric, unit in (("rmse", "%"), ("mae", "%"), ("mse", "fraction^2")):
            errors, chosen = outcomes[Variant(model)].errors(run, metric), metric == "rmse"
            scored_on = f"{model}, {run}"
            found.append(Reading(question, metric.upper(), scored_on, errors, chosen, metric, unit))
    for n in TIME_STEPS:
        outcome, scored_on = outcomes[Variant(time_step=n)], f"time step {n}, {TEST}"
        last, lowest = outcome.errors(TEST, "mse"), outcome.lowest_mse(TEST)
        found += [
            Reading("Which epoch?", reading, scored_on, errors, errors is last, "mse", "fraction^2")
            for reading, errors in (("the last", last), ("the best on the test run", lowest))
        ]
    if shipped:
        error = _test_error(outcomes[Variant()].runs[TEST], shipped)[TEST]
        found.append(Reading("What does `--model li2023` score?", "with Adam", TEST, [error]))
    return found


def _test_error(run: Run, model: Li2023) -> Scores:
    return {TEST: rmse(model.estimate(run.measurements), run.soc)}


def _with_previous_soc(run: Run, model: Autoregressive) -> Scores:
    return {
        _TOLD: rmse(model.given_the_truth(run), run.soc),
        _FED_BACK: rmse(model.estimate(run.measurements, run.soc[0]), run.soc),
    }


def side_jobs(
    job: Callable[[str, Settings, int], Job], settings: Settings, runs: dict[str, Run]
) -> dict[str, SideJob]:
    jobs = {}
    for seed in range(LEAST_SEEDS):
        fed_back = replace(
            job(PROPOSED, settings, seed), name="previous-soc", method=Autoregressive
        )
        jobs[f"previous SOC, seed {seed}"] = SideJob(
            fed_back, partial(_with_previous_soc, runs[TEST])
        )
        for model in (PROPOSED, LSTM):
            jobs[f"{model} with Adam, seed {seed}"] = SideJob(
                job(model, Settings().with_adam(), seed), partial(_test_error, runs[TEST])
            )
    return jobs


def side_findings(scores: Mapping[str, Scores], runs: dict[str, Run]) -> Findings:
    question, test = "Is the previous SOC an input?", runs[TEST]
    trained = {name: each for name, each in scores.items() if each}
    readings = []
    for name in (_TOLD, _FED_BACK):
        errors = over_seeds(trained, "previous SOC", name)
        lost = f"{LEAST_SEEDS - len(errors)} more diverged" if len(errors) < LEAST_SEEDS else ""
        readings.append(Reading(question, name, TEST, errors, conditions=lost))
    repeated = [rmse(previous_soc(test), test.soc)]
    readings.append(
        Reading(question, "no network: the true previous SOC, repeated", TEST, repeated)
    )
    ours, theirs = (over_seeds(scores, f"{model} with Adam", TEST) for model in (PROPOSED, LSTM))
    gain = compared(PROPOSED, LSTM, [(TRAIN, ours, theirs)], measure="RMSE")
    words = "It beats the LSTM when both train with Adam, in batches of 64"
    return Findings(
        readings=readings,
        observations=[Claim("", words, *gain, "departed")],
    )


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
