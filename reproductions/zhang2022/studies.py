"""What the tables leave open: other networks, labels, runs and filter settings."""

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from common.experiment import style
from common.experiment.base import Experiment
from common.experiment.claims import LEAST_SEEDS, Claim, listed, lower
from common.experiment.findings import Findings, Reading
from common.experiment.gains import Gain
from common.experiment.side_jobs import Scores, SideJob, over_seeds
from common.experiment.verdicts import RELATIVE_BAND
from common.measurements import Array, Run
from common.metrics import METRICS, rmse
from common.networks.backend import keras
from common.networks.network import Architecture
from common.normalisation import Scaler
from common.support import plotting
from common.sweeps.job import Job
from common.windowing import spans, window_starts
from reproductions.zhang2022.cases import (
    ATTENTION,
    BASIS,
    LSTM,
    MODELS,
    PROFILES,
    PROPOSED,
    SWEPT_PROFILES,
    WRONG_STARTS,
    Case,
    Outcome,
)
from reproductions.zhang2022.claims import roughness
from reproductions.zhang2022.model import Zhang2022
from reproductions.zhang2022.settings import Settings

# The size of the sweep: its settings, and those in words.
SMALL = {"units": 32, "epochs": 30}, "32 units and 30 epochs"
_WIDTHS, _WIDTH_EPOCHS = (128, 256), 15
_CURVE = "test loss"
# In the order of time a network needs the paper's 200 epochs, so these have its full size.
_UNSHUFFLED_SEEDS = {"DST": 1, "US06": 3}
# The widths and the test loss train on this profile.
_PROFILE = "DST"


def test_errors(network: str, tests: Mapping[str, Run], model: Zhang2022) -> Scores:
    """The network's RMSE on each run, without the filter and with it."""
    outcomes = {name: Outcome.of(run, {network: [model]}) for name, run in tests.items()}
    return {
        name: {test: outcome.errors(name)[0] for test, outcome in outcomes.items()}
        for name in (network, f"{network}-Kalman")
    }


def _mean_errors(network: str, tests: Sequence[Run], model: Zhang2022) -> Scores:
    errors = test_errors(network, {run.profile: run for run in tests}, model)
    return {name: np.mean(list(by_test.values())) for name, by_test in errors.items()}


def jobs(
    job: Callable[[str, str, int], Job],
    runs: Mapping[tuple[str, int], Run],
    from_half: Mapping[str, Run],
) -> dict[str, SideJob]:
    """`job` gives Table 2's for a network, a training profile and a seed."""
    tests = [runs[profile, 25] for profile in PROFILES if profile != _PROFILE]
    found = {}
    for units, seed in product(_WIDTHS, range(LEAST_SEEDS)):
        usual = job(ATTENTION, _PROFILE, seed)
        sized = replace(usual, settings=replace(usual.settings, units=units, epochs=_WIDTH_EPOCHS))
        found[f"{units} units, seed {seed}"] = SideJob(
            sized, partial(_mean_errors, ATTENTION, tests)
        )
    for network, seed in product((ATTENTION, LSTM), range(LEAST_SEEDS)):
        usual = job(network, _PROFILE, seed)
        watched = replace(usual, settings=replace(usual.settings, **SMALL[0]), aside=tests)
        found[f"{network}'s {_CURVE}, seed {seed}"] = SideJob(
            watched, lambda model: {_CURVE: model.history["validation_loss"]}
        )
        for train in (p for p, seeds in _UNSHUFFLED_SEEDS.items() if seed < seeds):
            usual, others = job(network, train, seed), [runs[p, 25] for p in PROFILES if p != train]
            found[f"{network} not shuffled, trained on {train}, seed {seed}"] = SideJob(
                replace(usual, settings=replace(usual.settings, shuffle=False)),
                partial(_mean_errors, network, others),
            )
        for train in PROFILES:
            others = [run for profile, run in from_half.items() if profile != train]
            found[f"{network} from 50 %, trained on {train}, seed {seed}"] = SideJob(
                job(network, train, seed), partial(_mean_errors, network, others)
            )
    return found


def findings(scores: Mapping[str, Scores]) -> Findings:
    by_width = {f"{n} units": over_seeds(scores, f"{n} units", ATTENTION) for n in _WIDTHS}
    curves = {n: over_seeds(scores, f"{n}'s {_CURVE}", _CURVE) for n in (LSTM, ATTENTION)}
    readings = [
        Reading(
            "Which test runs?",
            "those from 50 %",
            f"{model}, Table 2's networks",
            np.mean(
                [
                    over_seeds(scores, f"{network} from 50 %, trained on {p}", model)
                    for p in PROFILES
                ],
                axis=0,
            ),
        )
        for network, model in ((LSTM, LSTM), (ATTENTION, ATTENTION), (ATTENTION, PROPOSED))
    ]
    readings += [
        Reading(
            "Are the training windows shuffled?",
            "not shuffled",
            f"{model}, trained on {train} at 25 °C",
            over_seeds(
                scores, f"{model.removesuffix('-Kalman')} not shuffled, trained on {train}", model
            ),
        )
        for train, model in product(SWEPT_PROFILES, MODELS)
    ]
    return Findings(claims=claims(by_width, curves), readings=readings, draw=partial(_draw, curves))


def claims(by_width: Mapping[str, Array], curves: Mapping[str, Array]) -> list[Claim]:
    """`curves` has each network's test loss, with a row for each seed."""
    narrow, wide = by_width.values()
    short = style.reduced(_WIDTH_EPOCHS, Zhang2022.settings_type.epochs)
    found = [
        Claim(
            "2.2",
            "256 units do not do much better than 128",
            [lower((1 - RELATIVE_BAND) * narrow, wide, short)],
            f"RMSE with attention: {listed(by_width)}; much is over {RELATIVE_BAND:.0%}",
            BASIS,
        )
    ]
    measures = (
        ("faster", "its geometric mean over the epochs", lambda c: np.exp(np.log(c).mean())),
        ("more smoothly", "its jitter between epochs", roughness),
    )
    for words, what, measure in measures:
        ours, theirs = (np.array(list(map(measure, curves[n]))) for n in (ATTENTION, LSTM))
        gain = Gain.of([(_PROFILE, ours, theirs)], limit=SMALL[1])
        claim = f"Attention's test loss falls {words} than the plain LSTM's"
        found.append(Claim("1", claim, gain, f"{what}: {gain.in_words()}", BASIS))
    return found


def _draw(curves: Mapping[str, Array], gallery: style.Gallery) -> None:
    figure, axes = plotting.panels(1, LEAST_SEEDS, height_in=2.8)
    for seed, ax in enumerate(axes.flat):
        for network, colour in ((LSTM, plotting.COLOURS[4]), (ATTENTION, plotting.PROPOSED)):
            loss = curves[network][seed]
            ax.semilogy(np.arange(1, len(loss) + 1), loss, colour, linewidth=1, label=network)
        plotting.label(ax, "Epoch", "Test MSE", f"Seed {seed}")
    caption = f"The test loss on the other two profiles, in training on {_PROFILE} at 25 °C"
    gallery.save(figure, "test_loss", caption, SMALL[1])


_VARIANCES: dict[str, dict[str, float]] = {
    "Q = 1e-5, R = 1e-2, P0 = Q": {},
    "Q = 1e5, R = 1e2, as our copy reads": {"Q": 1e5, "R": 1e2},
    "R = 1e-3": {"R": 1e-3},
    "R = 1e-1": {"R": 1e-1},
    "Q = 1e-7": {"Q": 1e-7},
}


def tried(
    experiment: Experiment,
    runs: dict[tuple[str, int], Run],
    models: dict[Any, Zhang2022],
    outcomes: dict[Case, Outcome],
) -> list[Reading]:
    table2 = {case: outcome for case, outcome in outcomes.items() if case.table == "2"}
    return [
        *_filter(outcomes),
        *_label(runs, outcomes),
        *_own_range(experiment, runs, models, table2),
    ]


def _summary(errors: Iterable[Array], metric: str = "rmse") -> list[float]:
    """The mean over tests of the mean over seeds; for `max`, the worst test's."""
    means = [float(seeds.mean()) for seeds in errors]
    return [max(means) if metric == "max" else float(np.mean(means))]


def _filter(outcomes: dict[Case, Outcome]) -> list[Reading]:
    def of_table(table: str) -> list[Outcome]:
        return [outcome for case, outcome in outcomes.items() if case.table == table]

    def errors(outcome: Outcome, estimates: Array, metric: str = "rmse") -> Array:
        return np.array([METRICS[metric](soc, outcome.run.soc) for soc in estimates])

    found = []
    for table, (reading, variances) in product("23", _VARIANCES.items()):
        tests = [(o, o.filtered(ATTENTION, o.run.soc[0], **variances)) for o in of_table(table)]
        for metric in ("rmse", "max"):
            values = _summary((errors(*test, metric) for test in tests), metric)
            scored_on = f"{PROPOSED}, Table {table}"
            found.append(
                Reading("Which Q, R and P0?", reading, scored_on, values, not variances, metric)
            )
    scored_on, question = f"{PROPOSED}, Table 2", "Where does the filter start?"
    usual = _summary(o.errors(PROPOSED) for o in of_table("2"))
    found.append(Reading(question, "at the true SOC", scored_on, usual, chosen=True))
    for start in (*WRONG_STARTS, None):
        values = _summary(errors(o, o.filtered(ATTENTION, start)) for o in of_table("2"))
        reading = f"at {start:.0%}" if start else "at the network's first output"
        found.append(Reading(question, reading, scored_on, values))
    shared = [o for case, o in outcomes.items() if case.table != "2" and case.temperature_c == 25]
    values, question = _summary(o.errors(PROPOSED) for o in shared), "Table 2's models?"
    return [
        *found,
        Reading(question, "trained at 25 °C alone", scored_on, usual, chosen=True),
        Reading(question, "the networks of Tables 3 to 5", scored_on, values),
    ]


def on_own_range(model: Zhang2022, run: Run) -> Array:
    """The network's output when a run is scaled by its own minimum and maximum."""
    features, regressor = model.features(run.measurements), copy.copy(model.regressor)
    regressor.scaler = Scaler.fit(features, regressor.scaling)
    return regressor.predict(features)


def ending_at_zero(soc: Array, run: Run) -> Array:
    """`soc` on the scale of a label that starts as the run's does, and is 0 at its cut-off."""
    return run.soc[0] * (soc - run.soc[-1]) / (run.soc[0] - run.soc[-1])


def _label(runs: dict[tuple[str, int], Run], outcomes: dict[Case, Outcome]) -> list[Reading]:
    """The abstract's mean under the other common label. The networks are not trained again: their
    output is stretched as the label of their training run at that temperature would be."""
    tests = {case: outcome for case, outcome in outcomes.items() if case.table != "2"}
    stretched = []
    for case, outcome in tests.items():
        train, test = (runs[profile, case.temperature_c] for profile in (case.train, case.test))
        estimates = ending_at_zero(outcome.estimates[PROPOSED], train)
        stretched.append(
            np.array([rmse(soc, ending_at_zero(outcome.run.soc, test)) for soc in estimates])
        )
    question, scored_on = "Which reference SOC?", f"{PROPOSED}, Tables 3 to 5"
    ours = _summary(outcome.errors(PROPOSED) for outcome in tests.values())
    return [
        Reading(question, "nominal-start", scored_on, ours, chosen=True),
        Reading(
            question,
            "to-cutoff",
            scored_on,
            _summary(stretched),
            conditions="rescaled, not trained again",
        ),
    ]


def _own_range(
    experiment: Experiment,
    runs: dict[tuple[str, int], Run],
    models: dict[Any, Zhang2022],
    table2: dict[Case, Outcome],
) -> list[Reading]:
    """It needs no training: a network of Table 2 trains on one run, scaled by that run's range."""
    pairs = list(product(table2, (LSTM, ATTENTION)))
    rescaled = experiment.side_by_side(
        lambda pair: on_own_range(models["2", pair[1], pair[0].train, 0], runs[pair[0].test, 25]),
        pairs,
        "Scoring another scaling",
    )
    found = []
    for case, network in pairs:
        soc, reference = table2[case].estimates[network][0], table2[case].run.soc
        versions = {"the training run's": soc, "its own": rescaled[case, network][-len(soc) :]}
        question = "By which range is a test run scaled?"
        scored_on = f"{network}, {case.train} to {case.test}, seed 0"
        found += [
            Reading(question, reading, scored_on, [rmse(estimate, reference)], estimate is soc)
            for reading, estimate in versions.items()
        ]
    return found


def _mean_discharge_a(run: Run, window: int) -> Array:
    """Over the window before each scored sample."""
    starts = window_starts([len(run)], window + 1)
    return -run.measurements.current_a[spans(starts, window)].mean(axis=1)


def unseen_windows(test: Run, training: Sequence[Run], window: int) -> Array:
    """For each scored sample: is its window's mean discharge above that of all in training?"""
    heaviest_a = max(_mean_discharge_a(run, window).max() for run in training)
    return _mean_discharge_a(test, window) > heaviest_a


def error_shares(
    outcomes: dict[Case, Outcome], unseen: dict[Case, Array], epochs: int
) -> pd.DataFrame:
    """A row for each test and network, in percent and over all seeds."""
    rows = []
    for case, outcome in outcomes.items():
        for network in (LSTM, ATTENTION):
            squared = np.mean((outcome.estimates[network] - outcome.run.soc) ** 2, axis=0)
            shares = {
                "unseen_share_of_windows": unseen[case].mean(),
                "unseen_share_of_squared_error": squared[unseen[case]].sum() / squared.sum(),
                "rmse_on_the_rest": np.sqrt(squared[~unseen[case]].mean()),
                "max": outcome.errors(network, "max").mean(),
            }
            percent = {name: round(100 * share, 2) for name, share in shares.items()}
            rows.append(case._asdict() | {"model": network, "epochs": epochs} | percent)
    return pd.DataFrame(rows)


def _build_variant(
    window: int, units: int, attention: bool, dropout: float, forms: frozenset[str]
) -> keras.Model:
    layers = keras.layers
    x = keras.Input((window, 3))
    h, last_h, _ = layers.LSTM(units, return_sequences=True, return_state=True)(x)
    if dropout:
        h, last_h = (layers.Dropout(dropout)(each) for each in (h, last_h))
    if not attention:
        state = keras.ops.mean(h, axis=1) if "mean" in forms else last_h
        return keras.Model(x, layers.Dense(1)(state))
    if "additive_score" in forms:
        s = layers.Dense(units, use_bias=False)(last_h)[:, None]
        e = layers.Dense(1)(keras.ops.tanh(layers.Dense(units)(h) + s))
    elif "score_across_steps" in forms:  # Each unit then has weights of its own.
        e = layers.EinsumDense("bsu,st->btu", (window, units), bias_axes="t")(h)
    else:
        e = layers.Dense(1)(h)
    alpha = layers.Softmax(axis=1)(e)
    c = layers.Dot(axes=1)([alpha, h])[:, 0] if e.shape[2] == 1 else keras.ops.sum(alpha * h, 1)
    state = keras.ops.concatenate([c, last_h], axis=-1) if "join_last_state" in forms else c
    return keras.Model(x, layers.Dense(1)(state))


def variant(s: Settings) -> Architecture:
    """The other networks that section 2.2 may mean."""
    names = ("additive_score", "score_across_steps", "join_last_state")
    forms = frozenset({s.plain_lstm_reads, *(name for name in names if getattr(s, name))})
    return Architecture(_build_variant, (s.window, s.units, s.attention, s.dropout, forms))
