"""What the tables leave open: the online mode, and other sizes, optimisers, splits and layers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from common.experiment import style
from common.experiment.claims import Claim, compared, limited
from common.experiment.findings import Findings, Tried
from common.experiment.gains import Gain, Published
from common.experiment.predictions import Predictions
from common.experiment.sweep import sweep
from common.experiment.variants import Scorer, Scores, Variant
from common.measurements import Array, Run
from common.networks.backend import keras
from common.support import plotting
from common.sweeps.job import Job
from reproductions.javid2021.experiment import (
    A123,
    AT_1_HZ,
    AT_10_HZ,
    PLAIN,
    PROPOSED,
    SHIPPED,
    TABLES,
    Reproduction,
    Split,
    Table,
    a123_drives,
    at,
    panasonic_cycles,
)
from reproductions.javid2021.model import Javid2021, tuned_online
from reproductions.javid2021.settings import CARRIED_STATE, Settings

# The rate is higher than the paper's and decays, so that the error settles in few updates.
_SETTLING: dict[str, Any] = {
    "units": (16, 8),
    "learning_rate": 1e-2,
    "cosine_decay": True,
    "clip_norm": 1.0,
}
# The size of the sweep, and that in words. 50 steps at 1 Hz are the paper's 50 s of history.
_SMALL: tuple[dict[str, Any], str] = (
    _SETTLING | {"sequence": 50, "epochs": 30},
    "16 and 8 units, 1 Hz, 30 epochs",
)
# The controls: RoLSTM with one branch for all three inputs.
ONE_BRANCH, AS_MANY_UNITS = "one branch of 16 and 8 units", "one branch of 48 and 24 units"
_IN_TABLE_3 = Published(PROPOSED, PLAIN, {"table": 3}, stand_in="one-branch control")
_NETWORKS: dict[str, dict[str, Any]] = {
    PROPOSED: {},
    ONE_BRANCH: {"separate_branches": False},
    AS_MANY_UNITS: {"separate_branches": False, "units": (48, 24)},
}
_TRAINED_MAE = 0.025
EPOCHS_TO_LEARN = f"the epochs to a training MAE of {_TRAINED_MAE:.1%}"
AMBIENTS = {t: f"{t} °C" for t in TABLES["3"].temperatures_c}
_TESTS = tuple(AMBIENTS.values())
RMSE, STEP, OUTLIER_SHARE = "RMSE", "the error's mean step", 0.02

RETRAINED, NO_NETWORK = "retrained LSTM-RNN", "the last true SOC, held"
# The paper gives no block. These were chosen with their test errors known, so all are shown.
BLOCKS = {f"blocks of {block}": block for block in (500, 50, 10)}
# The tables restart the state of a network that trained on windows, and the online mode does not.
FROZEN, CARRIED = "frozen", "frozen, with the state carried"
USES_TRUE_SOC, _VARYING = "uses the true SOC during the test", "with a varying ambient"
_REACH = "What does the paper's size reach, on which split?"
_OTHER_SPLITS = {"3": "panasonic, Cycles 1 and 2 held out", "4": "a123, all FUDS held out"}


def _size(settings: Settings) -> str:
    units = " and ".join(map(str, settings.units))
    return f"{units} units, {settings.epochs * settings.updates_per_epoch} updates"


def _errors_on(sides: Mapping[str, Sequence[Run]], model: Javid2021) -> Scores:
    found = {side: Predictions.of([model.network_estimate], runs) for side, runs in sides.items()}
    return {side: each.errors()[0] for side, each in found.items() if each.by_run}


def _by_ambient(tests: Sequence[Run], ambients_c: Sequence[int], model: Javid2021) -> Scores:
    return _errors_on({f"{t} °C": at(tests, t) for t in ambients_c}, model)


def _swept(paper: Reproduction, seed: int) -> list[Variant]:
    """The one-branch control has the LSTM-RNN's name here, which finds the published ratio."""

    def errors(name: str, ambients_c: Sequence[int], model: Javid2021) -> Scores:
        return {name: _by_ambient(split.test, ambients_c, model)}

    split, is_apart, found = paper.splits[AT_1_HZ], paper.setup.model_per_ambient, []
    groups = {f"{t}C": [t] for t in AMBIENTS} if is_apart else {"all": [*AMBIENTS]}
    for name, (group, ambients_c) in product((PROPOSED, PLAIN), groups.items()):
        runs = [run for run in split.train if run.temperature_c in ambients_c]
        own = replace(paper.configured(), separate_branches=name == PROPOSED)
        job = Job(f"{name.lower()}-{group}", Javid2021, own, seed, runs)
        found.append(Variant(job, partial(errors, name, ambients_c)))
    return found


def open_settings(paper: Reproduction, score: Scorer) -> Findings:
    on = "on the Panasonic test runs at three temperatures"
    return sweep(paper, score, _swept, _IN_TABLE_3, on, _SMALL)


def last_true_soc(run: Run, block: int) -> Array:
    """The control with no network: the true SOC before each block, or at the start, is held."""
    return run.soc[np.maximum(np.arange(len(run)) // block * block - 1, 0)]


def _as_in(table: Table, runs: Sequence[Run], estimates: Sequence[Array]) -> Scores:
    """At each ambient, over its runs' samples together."""
    tests = {f"at {t} °C": t for t in table.temperatures_c} | {_VARYING: None}
    soc, found = dict(zip(runs, estimates, strict=True)), {}
    for test, ambient_c in tests.items():
        if own := at(runs, ambient_c):
            pooled = Predictions({run: soc[run][None] for run in own})
            found[test] = {metric: pooled.errors(metric)[0] for metric in ("rmse", "max")}
    return found


def online_variants(paper: Reproduction, table: Table) -> dict[tuple[str, str], Variant]:
    """By network and mode. RoLSTM is the table's own model. Table 3's LSTM-RNN is retrained on
    RoLSTM's samples, so that a block lasts as long for both."""

    def errors(mode: str, model: Any) -> Scores:
        if mode in BLOCKS:
            return _as_in(
                table, runs, tuned_online(model, runs, BLOCKS[mode], Settings.learning_rate)
            )
        model = model.with_settings(lanes=0) if mode == CARRIED else model
        return _as_in(table, runs, [model.network_estimate(run.measurements) for run in runs])

    case, plain = paper.cases[table.model], paper.cases[PLAIN]
    training, runs, _ = case.split
    jobs = {
        PROPOSED: Job(case.job, case.method, case.settings, 0, training),
        RETRAINED: Job(f"{plain.job}-{case.job}", plain.method, plain.settings, 0, training),
    }
    pairs = product(jobs, (FROZEN, CARRIED, *BLOCKS))
    return {(name, mode): Variant(jobs[name], partial(errors, mode)) for name, mode in pairs}


def online_mode(paper: Reproduction, score: Scorer) -> Findings:
    """Beside frozen weights, and with two controls: the LSTM-RNN, and no network."""
    found = []
    for table in (table for table in TABLES.values() if table.model in paper.cases):
        split, variants = paper.splits[table.model], online_variants(paper, table)
        scores = score({", ".join((table.cell, *name)): each for name, each in variants.items()})
        errors = dict(zip(variants, scores.values(), strict=True))
        for mode, block in BLOCKS.items():
            held = [last_true_soc(run, block) for run in split.test]
            errors[NO_NETWORK, mode] = _as_in(table, split.test, held)
        for (name, mode), tests in errors.items():
            limits = [USES_TRUE_SOC] * (mode in BLOCKS)
            limits += ["substitute data"] * bool(split.substitute)
            limits += [paper.cases[PLAIN].economy] * (name == RETRAINED)
            is_ours, conditions = (name, mode) == (PROPOSED, FROZEN), ", ".join(limits)
            row = partial(Tried, "Frozen or online?", f"{name}, {mode}", conditions=conditions)
            found += [
                row(f"{table.cell} test runs {test}", [error], is_ours, metric)
                for test, by_metric in tests.items()
                for metric, error in by_metric.items()
            ]
    return Findings(tried=found, figures=[partial(_draw_online, found)])


def _draw_online(tried: Sequence[Tried], gallery: style.Gallery) -> None:
    errors = [each for each in tried if each.metric == "rmse"]
    tests = {f"{table.cell} test runs at": table.cell for table in TABLES.values()}
    tests[_VARYING] = "Panasonic, varying ambient"
    shown = {
        title: own for t, title in tests.items() if (own := [r for r in errors if t in r.scored_on])
    }
    figure, axes = plotting.panels(1, len(shown), width_in=3.4, height_in=3)
    colours = {PROPOSED: plotting.PROPOSED, RETRAINED: plotting.COLOURS[4], NO_NETWORK: "k"}
    for ax, (title, own) in zip(axes.flat, shown.items(), strict=True):
        for name, colour in colours.items():
            modes = [*BLOCKS] if name == NO_NETWORK else [FROZEN, *BLOCKS]
            means = [np.mean([r.values for r in own if r.name == f"{name}, {m}"]) for m in modes]
            sizes = [str(BLOCKS.get(mode, mode)) for mode in modes]
            ax.semilogy(sizes, 100 * np.array(means), "o-", color=colour, label=name)
        ax.set_ylim(0.005, 20)
        ax.yaxis.set_major_formatter("{x:g}")
        title = ", ".join(filter(None, (title, own[0].conditions)))
        plotting.label(ax, "Samples between updates", "Mean RMSE (%)", title)
    caveats = f"tuning {USES_TRUE_SOC}", "one seed", "LSTM-RNN of our own size and budget"
    gallery.save(figure, "online", "Frozen weights, online tuning and its controls", *caveats)


def branches(paper: Reproduction, score: Scorer) -> Findings:
    """The paper says nothing of networks this small, so they cannot count against it."""
    split = paper.splits[AT_1_HZ]

    def error_and_speed(model: Javid2021) -> Scores:
        """A curve that never gets there counts one more epoch than it has."""
        epochs = np.argmax(np.append(model.history["loss"], 0) <= _TRAINED_MAE) + 1
        return _by_ambient(split.test, [*AMBIENTS], model) | {EPOCHS_TO_LEARN: epochs}

    def variant(name: str, seed: int) -> Variant:
        own = Settings(**_SMALL[0] | _NETWORKS[name])
        return Variant(Job("branches", Javid2021, own, seed, split.train), error_and_speed)

    def against(control: str, measures: Any = _TESTS) -> list[tuple[str, Array, Array]]:
        return [("all", scores[PROPOSED][m], scores[control][m]) for m in measures]

    scores = score.over_seeds({name: partial(variant, name) for name in _NETWORKS})
    speed = Gain.of(against(ONE_BRANCH, [EPOCHS_TO_LEARN]))
    accuracy, evidence = compared(PROPOSED, ONE_BRANCH, against(ONE_BRANCH))
    gains = {
        "beat one LSTM": (replace(accuracy, published=_IN_TABLE_3), evidence),
        "need fewer units": compared(PROPOSED, AS_MANY_UNITS, against(AS_MANY_UNITS)),
        "need fewer epochs": (speed, f"{EPOCHS_TO_LEARN}: {speed.in_words()}"),
    }
    found, endings = Findings(), ("that is trained alike", "in all than one LSTM", "than one LSTM")
    for (name, gain), ending in zip(gains.items(), endings, strict=True):
        words = f"branches {name} {ending}"
        small = Claim("", f"At 16 and 8 units, three {words}", *gain, "departed")
        found.observations[f"small branches {name}"] = small
        if name.startswith("need"):
            claim = Claim("5", f"Three {words}", *gain, "departed")
            found.claims[f"branches {name}"] = limited(claim, _SMALL[1])
    for name, ambient in product(_NETWORKS, _TESTS):
        on, errors = f"panasonic test runs at {ambient}", scores[name][ambient]
        found.tried.append(Tried("Which network?", name, on, errors, conditions=_SMALL[1]))
    return found


def with_outliers(runs: Sequence[Run], length: int) -> list[Run]:
    """Some stretches of this length get a label that is off by a whole capacity.

    RoAdam sees only a batch's loss, which outliers that are spread evenly would never move.
    """
    rng, spoilt = np.random.default_rng(0), []
    odds = [OUTLIER_SHARE / 2, 1 - OUTLIER_SHARE, OUTLIER_SHARE / 2]
    for run in runs:
        errors = np.repeat(rng.choice([-1, 0, 1], len(run) // length + 1, p=odds), length)
        source = f"{run.source} with {OUTLIER_SHARE} of outliers"
        spoilt.append(replace(run, soc=run.soc + errors[: len(run)], source=source))
    return spoilt


def optimisers(paper: Reproduction, score: Scorer) -> Findings:
    """At the paper's rate, for the thousands of updates over which RoAdam's beta_3 acts."""
    settings = Settings(units=(32, 8), sequence=50, epochs=20, updates_per_epoch=300)
    clean, tests, _ = paper.splits[SHIPPED]
    labels = {"": clean, ", with outliers": with_outliers(clean, settings.sequence)}

    def error_and_step(model: Javid2021) -> Scores:
        errors = [model.network_estimate(run.measurements) - run.soc for run in tests]
        step = np.mean([np.abs(np.diff(each)).mean() for each in errors])
        return {RMSE: np.sqrt(np.mean(np.concatenate(errors) ** 2)), STEP: step}

    def variant(optimiser: str, label: str, seed: int) -> Variant:
        name = f"{optimiser.lower()}-{'outliers' if label else 'clean'}"
        own = replace(settings, optimiser=optimiser)
        return Variant(Job(name, Javid2021, own, seed, labels[label]), error_and_step)

    def claim(section: str, words: str, label: str, measure: str) -> Claim:
        pair = (label, scores[f"RoAdam{label}"][measure], scores[f"Adam{label}"][measure])
        what = f"{measure} on the Panasonic cell's Cycles 1 and 2"
        gain = compared("RoAdam", "Adam", [pair], None, _size(settings), what)
        return Claim(section, words, *gain, "departed")

    pairs = product(("RoAdam", "Adam"), labels)
    scores = score.over_seeds(
        {name + label: partial(variant, name, label) for name, label in pairs}
    )
    claims = {
        "beats Adam": claim("5", "RoAdam is more accurate than Adam", "", RMSE),
        "smoother than Adam": claim("5", "RoAdam's estimate is smoother than Adam's", "", STEP),
    }
    words = "With outliers in the training labels, RoAdam is more accurate than Adam"
    return Findings(
        claims=claims, observations={"outliers": claim("", words, ", with outliers", RMSE)}
    )


def other_splits(paper: Reproduction, score: Scorer) -> Findings:
    """At full size: Cycles 1 and 2 as the Panasonic tests, and all FUDS runs as the A123 tests."""
    logged, brief = panasonic_cycles(paper.data, "1-and-2", as_logged=True), Settings(epochs=30)
    others = {"3": (f"{AT_10_HZ}-cycles-1-2", brief, logged, style.reduced(30, Settings.epochs))}
    if A123 in paper.splits and (split := a123_drives(paper.data, with_fuds=False)).substitute:
        others["4"] = A123, Settings(), split, "substitute data"
    found = []
    for number, (job, settings, split, conditions) in others.items():
        measure = partial(_by_ambient, split.test, TABLES[number].temperatures_c)
        variant = Variant(Job(job, Javid2021, settings, 0, split.train, split.test), measure)
        name = _OTHER_SPLITS[number]
        found += [
            Tried(
                _REACH, PROPOSED, f"{name}, test runs at {ambient}", [error], conditions=conditions
            )
            for ambient, error in score({name: variant})[name].items()
        ]
    return Findings(tried=found)


def with_dst_tests(split: Split) -> Split:
    """For the A123 cell: the DST runs at the ambients that are tested are held out too."""
    ambients_c = {run.temperature_c for run in split.test}
    dst = [r for r in split.train if r.profile == "DST" and r.temperature_c in ambients_c]
    return split._replace(train=[r for r in split.train if r not in dst], test=split.test + dst)


def small_networks_on_a123(paper: Reproduction, score: Scorer) -> Findings:
    if A123 not in paper.splits:
        return Findings()
    split, fresh = paper.splits[A123], Settings(**_SETTLING, epochs=20, updates_per_epoch=200)
    carried = replace(fresh, **CARRIED_STATE)
    both, validation = with_dst_tests(split), split.train[1::3]
    training = [run for run in split.train if run not in validation]
    studies = {
        "How does it train on 500 steps?": (
            {"training": training, "validation": validation, "test": split.test},
            {
                "overlapping windows of 500, each from a fresh state": fresh,
                "the state carried on from full": carried,
            },
        ),
        "Does a dense layer help on the A123 cell?": (
            {"training": both.train}
            | {f"{r.temperature_c} °C {r.profile} test": [r] for r in both.test},
            {
                "the small network": carried,
                "the small network with a dense layer": replace(carried, head_units=32),
            },
        ),
    }
    found = []
    for question, (sides, networks) in studies.items():
        for name, own in networks.items():
            job = Job("a123-small", Javid2021, own, 0, sides["training"])
            (errors,) = score({f"a123, {name}": Variant(job, partial(_errors_on, sides))}).values()
            conditions = "substitute data, " * bool(split.substitute) + _size(own)
            found += [
                Tried(
                    question, name, f"a123 {side} runs", [e], own == carried, conditions=conditions
                )
                for side, e in errors.items()
            ]
    return Findings(tried=found)


def full_size(paper: Reproduction, _: Scorer) -> Findings:
    """The tables' own models on their training runs, and without each run's first window."""
    models = {
        AT_10_HZ: ("panasonic", PROPOSED, TABLES["3"]),
        SHIPPED: (_OTHER_SPLITS["3"] + ",", f"{PROPOSED} at 1 Hz", TABLES["3"]),
        A123: ("a123", PROPOSED, TABLES["4"]),
    }
    found = []
    for model in filter(paper.cases.get, models):
        (cell, name, table), case = models[model], paper.cases[model]
        tests = {
            f"{cell} test runs at {t} °C": at(case.split.test, t) for t in table.temperatures_c
        }
        sides = {f"{cell} training runs": case.split.train}
        sides[f"{cell} DST runs, which it trained on"] = [
            r for r in case.split.train if r.profile == "DST"
        ]
        row, is_in_table = partial(Tried, conditions=case.limit), model == table.model
        for on, runs in (sides | tests).items():
            if not (each := paper.predictions(model, runs)).by_run:
                continue
            found.append(row(_REACH, name, on, each.errors(), is_in_table))
            if is_in_table and on in tests:
                parts = {"all": each, "after the first window": each.after(case.settings.sequence)}
                found += [
                    row("Which samples are scored?", words, on, part.errors(m), part is each, m)
                    for (words, part), m in product(parts.items(), ("rmse", "max"))
                ]
    split = paper.splits[AT_10_HZ]  # Section 4.2.1 counts over 8 million samples.
    counted = {"all runs": split.train + split.test, "the training runs": split.train}
    for name, runs in counted.items():
        millions = [sum(map(len, runs)) / 1e6]
        found.append(
            Tried("How many samples?", name, "panasonic", millions, False, "samples", "million")
        )
    return Findings(tried=sorted(found, key=lambda each: each.question))


STUDIES = (
    open_settings,
    online_mode,
    full_size,
    other_splits,
    branches,
    optimisers,
    small_networks_on_a123,
)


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
