"""What the tables leave open: other sizes, optimisers, splits and layers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from common.datasets.sources import Data
from common.experiment import style
from common.experiment.base import Experiment
from common.experiment.claims import LEAST_SEEDS, Claim, compared, limited
from common.experiment.findings import Findings, Reading
from common.experiment.gains import Gain
from common.experiment.side_jobs import Scores, SideJob, over_seeds
from common.measurements import Run
from common.metrics import rmse
from common.networks.backend import keras
from common.sweeps.job import Job
from reproductions.javid2021 import splits
from reproductions.javid2021.cases import (
    A123,
    AT_1_HZ,
    AT_10_HZ,
    PLAIN,
    PROPOSED,
    SHIPPED,
    TABLES,
    Outcome,
)
from reproductions.javid2021.model import Javid2021
from reproductions.javid2021.settings import CARRIED_STATE, Settings
from reproductions.javid2021.splits import Split

# The rate is higher than the paper's and decays, so that the error settles in few updates.
_SETTLING: dict[str, Any] = {
    "units": (16, 8),
    "learning_rate": 1e-2,
    "cosine_decay": True,
    "clip_norm": 1.0,
}
# The size of the sweep, and that in words. 50 steps at 1 Hz are the paper's 50 s of history.
SMALL = _SETTLING | {"sequence": 50, "epochs": 30}, "16 and 8 units, 1 Hz, 30 epochs"
AS_MANY_UNITS = "one branch of 48 and 24 units"
_NETWORKS: dict[str, dict[str, Any]] = {
    PROPOSED: {},
    PLAIN: {"separate_branches": False},
    AS_MANY_UNITS: {"separate_branches": False, "units": (48, 24)},
}
_FEWER_UNITS = "need fewer units in all than one LSTM"
_FEWER_EPOCHS = "need fewer epochs than one LSTM"
_TRAINED_MAE = 0.025
EPOCHS_TO_LEARN = f"the epochs to a training MAE of {_TRAINED_MAE:.1%}"
AMBIENTS = {t: f"{t} °C" for t in TABLES["3"].temperatures_c}

# The paper's rate, for the thousands of updates over which RoAdam's beta_3 acts.
_FOR_OPTIMISERS = Settings(units=(32, 8), sequence=50, epochs=20, updates_per_epoch=300)
OPTIMISERS, WITH_OUTLIERS = ("RoAdam", "Adam"), ", with outliers"
RMSE, STEP = "RMSE", "the error's mean step"

_ON_A123 = Settings(**_SETTLING, epochs=20, updates_per_epoch=200)
_CARRIED = "the state carried on from full"
_A123_READINGS = {
    "overlapping windows of 500, each from a fresh state": _ON_A123,
    _CARRIED: replace(_ON_A123, **CARRIED_STATE),
}
_A123_NETWORKS = {
    "the small network": _A123_READINGS[_CARRIED],
    "the small network with a dense layer": replace(_A123_READINGS[_CARRIED], head_units=32),
}
_FIRST_EPOCHS = 30


def _size(settings: Settings) -> str:
    units = " and ".join(map(str, settings.units))
    return f"{units} units, {settings.epochs * settings.updates_per_epoch} updates"


def _pooled(model: Javid2021, runs: Sequence[Run]) -> float:
    estimates = np.concatenate([model.network_estimate(run.measurements) for run in runs])
    return rmse(estimates, np.concatenate([run.soc for run in runs]))


def _at(runs: Sequence[Run], temperature_c: int) -> list[Run]:
    return [run for run in runs if run.temperature_c == temperature_c]


def _by_ambient(tests: Sequence[Run], ambients_c: Sequence[int], model: Javid2021) -> Scores:
    return {f"{t} °C": _pooled(model, _at(tests, t)) for t in ambients_c if _at(tests, t)}


def branches_against_one(
    split: Split, settings: Settings, seed: int, per_ambient: bool
) -> list[SideJob]:
    """The sweep's jobs. The two networks differ only in their branches."""

    def errors(name: str, ambients_c: Sequence[int], model: Javid2021) -> Scores:
        return {name: _by_ambient(split.test, ambients_c, model)}

    groups = {f"{t}C": [t] for t in AMBIENTS} if per_ambient else {"all": [*AMBIENTS]}
    jobs = []
    for name, (group, ambients_c) in product((PROPOSED, PLAIN), groups.items()):
        runs = [run for run in split.train if run.temperature_c in ambients_c]
        own = replace(settings, **_NETWORKS[name])
        job = Job(f"{name.lower()}-{group}", Javid2021, own, seed, runs)
        jobs.append(SideJob(job, partial(errors, name, ambients_c)))
    return jobs


def _error_and_speed(tests: Sequence[Run], model: Javid2021) -> Scores:
    """A curve that never gets there counts one more epoch than it has."""
    epochs = np.argmax(np.append(model.history["loss"], 0) <= _TRAINED_MAE) + 1
    return _by_ambient(tests, [*AMBIENTS], model) | {EPOCHS_TO_LEARN: epochs}


def _error_and_step(tests: Sequence[Run], model: Javid2021) -> Scores:
    errors = [model.network_estimate(run.measurements) - run.soc for run in tests]
    step = np.mean([np.abs(np.diff(each)).mean() for each in errors])
    return {RMSE: np.sqrt(np.mean(np.concatenate(errors) ** 2)), STEP: step}


def _errors_on(sides: Mapping[str, Sequence[Run]], model: Javid2021) -> Scores:
    return {side: _pooled(model, runs) for side, runs in sides.items()}


def jobs(data: Data, usual: Mapping[str, Split]) -> dict[str, SideJob]:
    found, seeds = {}, range(LEAST_SEEDS)
    for (name, own), seed in product(_NETWORKS.items(), seeds):
        job = Job("branches", Javid2021, Settings(**SMALL[0] | own), seed, usual[AT_1_HZ].train)
        found[f"{name}, seed {seed}"] = SideJob(job, partial(_error_and_speed, usual[AT_1_HZ].test))

    clean = usual[SHIPPED]
    labels = {"": clean, WITH_OUTLIERS: splits.with_outliers(clean, _FOR_OPTIMISERS.sequence)}
    for optimiser, (words, split), seed in product(OPTIMISERS, labels.items(), seeds):
        name = f"{optimiser.lower()}-{'outliers' if words else 'clean'}"
        job = Job(name, Javid2021, replace(_FOR_OPTIMISERS, optimiser=optimiser), seed, split.train)
        found[f"{optimiser}{words}, seed {seed}"] = SideJob(
            job, partial(_error_and_step, split.test)
        )

    def first_split(name: str, settings: Settings, split: Split, table: str) -> SideJob:
        job = Job(name, Javid2021, settings, 0, split.train, split.test)
        return SideJob(job, partial(_by_ambient, split.test, TABLES[table].temperatures_c))

    logged = splits.panasonic_cycles(data, splits.FIRST_CYCLES, as_logged=True)
    found["panasonic, first split"] = first_split(
        "panasonic-10Hz-first-split", Settings(epochs=_FIRST_EPOCHS), logged, "3"
    )
    if A123 in usual:
        without_fuds = splits.a123_drives(data, with_fuds=False)
        if without_fuds.substitute:  # It only ever applied to the extracts.
            found["a123, first split"] = first_split(A123, Settings(), without_fuds, "4")
        inner = usual[A123].for_choosing()
        sides = {"training": inner.train, "validation": inner.test, "test": usual[A123].test}
        for reading, settings in _A123_READINGS.items():
            job = Job(f"a123-{settings.learns}", Javid2021, settings, 0, inner.train)
            found[f"a123, {reading}"] = SideJob(job, partial(_errors_on, sides))
        both = usual[A123].with_dst_tests()
        sides = {"training": both.train}
        sides |= {f"{run.temperature_c} °C {run.profile} test": [run] for run in both.test}
        for network, settings in _A123_NETWORKS.items():
            job = Job(f"a123-head-{settings.head_units}", Javid2021, settings, 0, both.train)
            found[f"a123, {network}"] = SideJob(job, partial(_errors_on, sides))
    return found


def _roadam_leads(scores: Mapping[str, Scores], labels: str, measure: str) -> tuple[Gain, str]:
    roadam, adam = (over_seeds(scores, name + labels, measure) for name in OPTIMISERS)
    tests, what = [(labels, roadam, adam)], f"{measure} on our first Panasonic split"
    return compared(*OPTIMISERS, tests, None, _size(_FOR_OPTIMISERS), what)


def _of_the_branches(scores: Mapping[str, Scores]) -> dict[str, tuple[Gain, str]]:
    def tests(rival: str, measures: Any) -> list[tuple[str, Any, Any]]:
        return [
            ("all", over_seeds(scores, PROPOSED, m), over_seeds(scores, rival, m)) for m in measures
        ]

    speed = Gain.of(tests(PLAIN, [EPOCHS_TO_LEARN]))
    return {
        "beat one LSTM that is trained alike": compared(
            PROPOSED, PLAIN, tests(PLAIN, AMBIENTS.values()), {"table": 3}
        ),
        _FEWER_UNITS: compared(PROPOSED, AS_MANY_UNITS, tests(AS_MANY_UNITS, AMBIENTS.values())),
        _FEWER_EPOCHS: (speed, f"{EPOCHS_TO_LEARN}: {speed.in_words()}"),
    }


def claims(scores: Mapping[str, Scores]) -> list[Claim]:
    """The paper says nothing of networks this small, so they cannot count against it."""
    branches = _of_the_branches(scores)
    optimisers = {"RoAdam is more accurate than Adam": RMSE}
    optimisers["RoAdam's estimate is smoother than Adam's"] = STEP
    return [
        limited(Claim("5", f"Three branches {words}", *branches[words], "departed"), SMALL[1])
        for words in (_FEWER_UNITS, _FEWER_EPOCHS)
    ] + [
        Claim("5", words, *_roadam_leads(scores, "", measure), "departed")
        for words, measure in optimisers.items()
    ]


def observations(scores: Mapping[str, Scores]) -> list[Claim]:
    found = {
        f"At 16 and 8 units, three branches {words}": gain
        for words, gain in _of_the_branches(scores).items()
    }
    words = "With outliers in the training labels, RoAdam is more accurate than Adam"
    found[words] = _roadam_leads(scores, WITH_OUTLIERS, RMSE)
    return [Claim("", words, *gain, "departed") for words, gain in found.items()]


def findings(scores: Mapping[str, Scores], usual: Mapping[str, Split]) -> Findings:
    readings = [
        Reading(
            "Which network?", name, f"panasonic test runs at {ambient}", errors, conditions=SMALL[1]
        )
        for name, ambient in product(_NETWORKS, AMBIENTS.values())
        for errors in [over_seeds(scores, name, ambient)]
    ]
    firsts = {"panasonic": style.reduced(_FIRST_EPOCHS, Settings.epochs), "a123": "substitute data"}
    for cell, conditions in firsts.items():
        for ambient, error in scores.get(f"{cell}, first split", {}).items():
            scored_on = f"{cell}, first split, test runs at {ambient}"
            readings.append(Reading(REACH, PROPOSED, scored_on, [error], conditions=conditions))
    studies = {"How does it train on 500 steps?": _A123_READINGS}
    studies["Does a dense layer help on the A123 cell?"] = _A123_NETWORKS
    for question, study in studies.items() if A123 in usual else ():
        for reading, settings in study.items():
            conditions = "substitute data, " * bool(usual[A123].substitute) + _size(settings)
            is_ours = settings == _A123_READINGS[_CARRIED]
            readings += [
                Reading(question, reading, f"a123 {side} runs", [e], is_ours, conditions=conditions)
                for side, e in scores[f"a123, {reading}"].items()
            ]
    return Findings(claims=claims(scores), readings=readings, observations=observations(scores))


REACH = "What does the paper's size reach, on which split?"
# By model: its cell and split in words, what it is, and its table.
_MODELS = {
    AT_10_HZ: ("panasonic", PROPOSED, TABLES["3"]),
    SHIPPED: ("panasonic, first split,", f"{PROPOSED} at 1 Hz", TABLES["3"]),
    A123: ("a123", PROPOSED, TABLES["4"]),
}


def tried(experiment: Experiment, outcomes: dict[str, Outcome]) -> list[Reading]:
    def of_model(name: str) -> list[Reading]:
        outcome, (cell, reading, table) = outcomes[name], _MODELS[name]
        tests = {f"{cell} test runs at {t} °C": outcome.at(t) for t in table.temperatures_c}
        tests = {scored_on: runs for scored_on, runs in tests.items() if runs}
        trained = outcome.on(outcome.case.split.train)
        errors = {f"{cell} training runs": trained.errors()}
        if dst := [run for run in trained.estimates if run.profile == "DST"]:
            errors[f"{cell} DST runs, which it trained on"] = trained.errors(dst)
        errors |= {scored_on: outcome.errors(runs) for scored_on, runs in tests.items()}
        found = [Reading(REACH, reading, on, e, name == table.model) for on, e in errors.items()]
        skips = {"all": 0, "after the first window": outcome.first_window}
        for (words, skip), metric, on in product(skips.items(), ("rmse", "max"), tests):
            if name == table.model:
                values = outcome.errors(tests[on], metric, skip)
                found.append(
                    Reading("Which samples are scored?", words, on, values, not skip, metric)
                )
        return [replace(reading, conditions=outcome.limit) for reading in found]

    present = [name for name in _MODELS if name in outcomes]
    done = experiment.side_by_side(of_model, present, "Scoring the training runs")
    found = sorted((r for readings in done.values() for r in readings), key=lambda r: r.question)
    return found + _samples(outcomes[AT_10_HZ].case.split)


def _samples(split: Split) -> list[Reading]:
    """Section 4.2.1 counts over 8 million."""
    sets = {"all runs": split.train + split.test, "the training runs": split.train}
    counts = {name: [sum(map(len, runs)) / 1e6] for name, runs in sets.items()}
    return [
        Reading("How many samples?", name, "panasonic", count, metric="samples", unit="million")
        for name, count in counts.items()
    ]


def build_with_dense_layer(
    units: tuple[int, ...], separate_branches: bool, head_units: int
) -> keras.Model:
    """The paper's network, with a ReLU layer before its output."""
    x = keras.Input((None, 3))
    outputs = [x[:, :, i : i + 1] for i in range(3)] if separate_branches else [x]
    for branch, width in product(range(len(outputs)), units):
        outputs[branch] = keras.layers.LSTM(width, return_sequences=True)(outputs[branch])
    h = keras.layers.Dense(head_units, "relu")(keras.ops.concatenate(outputs, axis=-1))
    return keras.Model(x, keras.layers.Dense(1)(h))
