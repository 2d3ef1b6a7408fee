"""What the tables leave open: other networks, labels, runs and filter settings."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from common.experiment import style
from common.experiment.claims import LEAST_SEEDS, Claim, listed, lower
from common.experiment.findings import Findings, Tried
from common.experiment.gains import Gain, Published
from common.experiment.predictions import Predictions
from common.experiment.sweep import sweep
from common.experiment.variants import Scorer, Scores, Variant
from common.experiment.verdicts import RELATIVE_BAND
from common.measurements import Array, Run
from common.metrics import rmse
from common.networks.backend import keras
from common.networks.network import Architecture
from common.normalisation import Scaler
from common.support import plotting
from common.windowing import spans, window_starts
from reproductions.zhang2022.claims import roughness
from reproductions.zhang2022.experiment import (
    ATTENTION,
    BASIS,
    LSTM,
    MODELS,
    PROFILES,
    PROPOSED,
    WRONG_STARTS,
    Reproduction,
    network_estimates,
    tests_of,
)
from reproductions.zhang2022.model import Zhang2022
from reproductions.zhang2022.settings import Settings

NETWORKS = (ATTENTION, LSTM)
# The size of the sweep: its settings, and those in words.
_SMALL = {"units": 32, "epochs": 30}, "32 units and 30 epochs"
# Of Table 2's profiles, the sweep trains on these. The published gain is largest on US06.
_SWEPT = ("DST", "US06")
_WIDTHS, _WIDTH_EPOCHS = (128, 256), 15
_VARIANCES: dict[str, dict[str, float]] = {
    "Q = 1e-5, R = 1e-2, P0 = Q": {},
    "Q = 1e5, R = 1e2, as our copy reads": {"Q": 1e5, "R": 1e2},
    "R = 1e-3": {"R": 1e-3},
    "R = 1e-1": {"R": 1e-1},
    "Q = 1e-7": {"Q": 1e-7},
}


def _test_errors(network: str, tests: Mapping[str, Run], model: Zhang2022) -> Scores:
    """The network's RMSE on each run, without the filter and with it."""
    found = {name: network_estimates([model], run) for name, run in tests.items()}
    return {
        network: {name: each.errors()[0] for name, each in found.items()},
        f"{network}-Kalman": {
            n: each.filtered(model.noise).errors()[0] for n, each in found.items()
        },
    }


def _of_table_2(
    paper: Reproduction, network: str, train: str, seed: int, runs: Any = None, **changes: Any
) -> Variant:
    """With other settings or test `runs`. Its scores are means over the other two profiles."""
    job = paper.job("2", network, train, seed)
    tests = {p: (runs or paper.runs)[p, 25] for p in PROFILES if p != train}

    def means(model: Zhang2022) -> Scores:
        errors = _test_errors(network, tests, model)
        return {name: np.mean(list(by_test.values())) for name, by_test in errors.items()}

    return Variant(replace(job, settings=replace(job.settings, **changes)), means)


def _swept(paper: Reproduction, seed: int) -> list[Variant]:
    found = []
    for train, network in product(_SWEPT, NETWORKS):
        job = paper.job("2", network, train, seed)
        if paper.setup.trains_on == "whole-test":
            (run,) = job.runs
            log, soc = paper.data.inr_whole_test(train, paper.setup.start_percent)
            whole = replace(run, measurements=log, soc=soc, source=f"{run.source} whole")
            job = replace(job, runs=[whole])
        tests = {f"{train} to {p}": paper.runs[p, 25] for p in PROFILES if p != train}
        found.append(Variant(job, partial(_test_errors, network, tests)))
    return found


def open_settings(paper: Reproduction, score: Scorer) -> Findings:
    published = Published(PROPOSED, LSTM, {"table": 2, "train": list(_SWEPT)})
    on = f"trained on {' or '.join(_SWEPT)} at 25 °C and tested on the other two"
    return sweep(paper, score, _swept, published, on, _SMALL, training_sets=_SWEPT)


def without_shuffling(paper: Reproduction, score: Scorer) -> Findings:
    """In the order of time a network needs the paper's 200 epochs, so these have its full size."""
    found = []
    for train in _SWEPT:
        variants = {
            f"{n} not shuffled, trained on {train}": partial(
                _of_table_2, paper, n, train, shuffle=False
            )
            for n in NETWORKS
        }
        attention, plain = score.over_seeds(variants).values()
        question, errors = "Are the training windows shuffled?", attention | plain
        on = f"trained on {train} at 25 °C"
        found += [Tried(question, "not shuffled", f"{m}, {on}", errors[m]) for m in MODELS]
    return Findings(tried=found)


def runs_from_half_charge(paper: Reproduction, score: Scorer) -> Findings:
    variants = {
        f"{n} from 50 %, trained on {p}": partial(_of_table_2, paper, n, p, runs=paper.from_half)
        for n, p in product(NETWORKS, PROFILES)
    }
    scores, found = score.over_seeds(variants).values(), []
    for model in (LSTM, ATTENTION, PROPOSED):
        errors = np.mean([each[model] for each in scores if model in each], axis=0)
        found.append(
            Tried("Which test runs?", "those from 50 %", f"{model}, Table 2's networks", errors)
        )
    return Findings(tried=found)


def more_units(paper: Reproduction, score: Scorer) -> Findings:
    briefly = partial(_of_table_2, paper, ATTENTION, "DST", epochs=_WIDTH_EPOCHS)
    scores = score.over_seeds({f"{n} units": partial(briefly, units=n) for n in _WIDTHS})
    errors = {name: each[ATTENTION] for name, each in scores.items()}
    narrow, wide = errors.values()
    margin = lower(
        (1 - RELATIVE_BAND) * narrow, wide, style.reduced(_WIDTH_EPOCHS, Settings.epochs)
    )
    evidence = f"RMSE with attention: {listed(errors)}; much better means {RELATIVE_BAND:.0%} less"
    words = "256 units do not do much better than 128"
    return Findings(claims={"more units": Claim("2.2", words, [margin], evidence, BASIS)})


def loss_on_the_tests(paper: Reproduction, score: Scorer) -> Findings:
    def watched(network: str, seed: int) -> Variant:
        job = _of_table_2(paper, network, "DST", seed, **_SMALL[0]).job
        job = replace(job, aside=[paper.runs[profile, 25] for profile in PROFILES[1:]])
        return Variant(job, lambda model: {"test loss": model.history["validation_loss"]})

    scores = score.over_seeds({f"{n}'s test loss": partial(watched, n) for n in NETWORKS})
    curves = {n: scores[f"{n}'s test loss"]["test loss"] for n in NETWORKS}
    claims = {}
    for words, what, measure in (
        ("faster", "its geometric mean over the epochs", lambda c: np.exp(np.log(c).mean())),
        ("more smoothly", "its jitter between epochs", roughness),
    ):
        ours, theirs = (np.array(list(map(measure, curves[n]))) for n in NETWORKS)
        gain = Gain.of([("DST", ours, theirs)], limit=_SMALL[1])
        claim = f"Attention's test loss falls {words} than the plain LSTM's"
        claims[f"test loss {words}"] = Claim("1", claim, gain, f"{what}: {gain.in_words()}", BASIS)
    return Findings(claims=claims, figures=[partial(_draw_test_loss, curves)])


def _draw_test_loss(curves: Mapping[str, Array], gallery: style.Gallery) -> None:
    figure, axes = plotting.panels(1, LEAST_SEEDS, height_in=2.8)
    for seed, ax in enumerate(axes.flat):
        for network, colour in ((LSTM, plotting.COLOURS[4]), (ATTENTION, plotting.PROPOSED)):
            loss = curves[network][seed]
            ax.semilogy(np.arange(1, len(loss) + 1), loss, colour, linewidth=1, label=network)
        plotting.label(ax, "Epoch", "Test MSE", f"Seed {seed}")
    caption = "The test loss on the other two profiles, in training on DST at 25 °C"
    gallery.save(figure, "test_loss", caption, _SMALL[1])


def _summary(tests: Iterable[Predictions], metric: str = "rmse") -> list[float]:
    """The mean over tests of the mean over seeds; for `max`, the worst test's."""
    means = [float(each.errors(metric).mean()) for each in tests]
    return [max(means) if metric == "max" else float(np.mean(means))]


def other_filters(paper: Reproduction, _: Scorer) -> Findings:
    def filtered(table: str, start: Any = "true", **variances: float) -> list[Predictions]:
        noise = paper.noise._replace(**variances)
        return [paper.predictions(ATTENTION, t).filtered(noise, start) for t in tests_of(table)]

    found = []
    for table, (name, variances) in product("23", _VARIANCES.items()):
        tests, on = filtered(table, **variances), f"{PROPOSED}, Table {table}"
        found += [
            Tried("Which Q, R and P0?", name, on, _summary(tests, metric), not variances, metric)
            for metric in ("rmse", "max")
        ]
    starts: dict[str, Any] = {"at the true SOC": "true"} | {f"at {s:.0%}": s for s in WRONG_STARTS}
    on, question = f"{PROPOSED}, Table 2", "Where does the filter start?"
    for name, start in (starts | {"at the network's first output": None}).items():
        found.append(Tried(question, name, on, _summary(filtered("2", start)), start == "true"))
    for name, tables in {
        "trained at 25 °C alone": "2",
        "the networks of Tables 3 to 5": "345",
    }.items():
        errors = _summary(paper.predictions(PROPOSED, t) for t in tests_of(tables) if t[-1] == 25)
        found.append(Tried("Table 2's models?", name, on, errors, tables == "2"))
    return Findings(tried=found)


def ending_at_zero(soc: Array, run: Run) -> Array:
    """`soc` on the scale of a label that starts as the run's does, and is 0 at its cut-off."""
    return run.soc[0] * (soc - run.soc[-1]) / (run.soc[0] - run.soc[-1])


def other_label(paper: Reproduction, _: Scorer) -> Findings:
    """The networks are not trained again: their output is stretched as the label of their training
    run at that temperature would be."""
    ours, stretched = [], []
    for table, train, test, t in tests_of("345"):
        ours.append(found := paper.predictions(PROPOSED, (table, train, test, t)))
        run = replace(found.run, soc=ending_at_zero(found.run.soc, paper.runs[test, t]))
        stretched.append(Predictions({run: ending_at_zero(found.soc, paper.runs[train, t])}))
    question, on = "Which reference SOC?", f"{PROPOSED}, Tables 3 to 5"
    how = "rescaled, not trained again"
    return Findings(
        tried=[
            Tried(question, "nominal-start", on, _summary(ours), chosen=True),
            Tried(question, "to-cutoff", on, _summary(stretched), conditions=how),
        ]
    )


def other_scaling(paper: Reproduction, _: Scorer) -> Findings:
    """Each test run is scaled by its own minimum and maximum. That needs no training: a network of
    Table 2 trains on one run, which is scaled so."""
    found, question = [], "By which range is a test run scaled?"
    for (table, train, test, t), network in product(tests_of("2"), (LSTM, ATTENTION)):
        model = paper.models[table, network, train, 0]
        usual = paper.predictions(network, (table, train, test, t))
        features = model.features(paper.runs[test, t].measurements)
        regressor = copy.copy(model.regressor)
        regressor.scaler = Scaler.fit(features, regressor.scaling)
        error = rmse(regressor.predict(features)[-len(usual.run) :], usual.run.soc)
        on = f"{network}, {train} to {test}, seed 0"
        found.append(Tried(question, "the training run's", on, usual.errors()[:1], chosen=True))
        found.append(Tried(question, "its own", on, [error]))
    return Findings(tried=found)


def unseen_windows(test: Run, training: Sequence[Run], window: int) -> Array:
    """For each scored sample: is its window's mean discharge above that of all in training?"""

    def mean_discharge_a(run: Run) -> Array:
        starts = window_starts([len(run)], window + 1)
        return -run.measurements.current_a[spans(starts, window)].mean(axis=1)

    return mean_discharge_a(test) > max(mean_discharge_a(run).max() for run in training)


def error_shares(found: Predictions, unseen: Array) -> dict[str, float]:
    """In percent, and over all seeds."""
    squared = np.mean((found.soc - found.run.soc) ** 2, axis=0)
    shares = {
        "unseen_share_of_windows": unseen.mean(),
        "unseen_share_of_squared_error": squared[unseen].sum() / squared.sum(),
        "rmse_on_the_rest": np.sqrt(squared[~unseen].mean()),
        "max": found.errors("max").mean(),
    }
    return {name: round(100 * share, 2) for name, share in shares.items()}


def unseen_loads(paper: Reproduction, _: Scorer) -> Findings:
    rows, s = [], paper.settings
    for (table, train, test, t), network in product(tests_of("2345"), (LSTM, ATTENTION)):
        unseen = unseen_windows(
            paper.runs[test, t], paper.job(table, network, train, 0).runs, s.window
        )
        shares = error_shares(paper.predictions(network, (table, train, test, t)), unseen)
        row = {"table": table, "train": train, "test": test, "temperature_c": t, "model": network}
        rows.append(row | {"epochs": s.epochs} | shares)
    return Findings(tables={"unseen_loads.csv": pd.DataFrame(rows)})


STUDIES = (
    *(open_settings, without_shuffling, other_label, other_filters, other_scaling),
    *(runs_from_half_charge, more_units, loss_on_the_tests, unseen_loads),
)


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
