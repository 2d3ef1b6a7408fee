"""The online mode beside frozen weights, with two controls: one LSTM, and no network."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from common.experiment.findings import Reading
from common.experiment.side_jobs import Scores, SideJob
from common.experiment.style import Gallery
from common.measurements import Array, Run
from common.metrics import METRICS
from common.support import plotting
from common.sweeps.job import Job
from reproductions.javid2021.cases import PLAIN, PROPOSED, TABLES, Case, Table
from reproductions.javid2021.online import last_true_soc, tuned_online
from reproductions.javid2021.settings import Settings

ONE_LSTM, NO_NETWORK = "one LSTM", "the last true SOC, held"
# The paper gives no block. These were chosen with their test errors known, so all are shown.
BLOCKS = {f"blocks of {block}": block for block in (500, 50, 10)}
# The tables restart the state of a network that trained on windows, and the online mode does not.
FROZEN, CARRIED = "frozen", "frozen, with the state carried"
MODES = (FROZEN, CARRIED, *BLOCKS)
USES_TRUE_SOC = "uses the true SOC during the test"
_VARYING = "with a varying ambient"


def _errors(table: Table, runs: Sequence[Run], estimates: Sequence[Array]) -> Scores:
    """At each ambient, over its runs' samples together, as in the tables."""
    tests = {f"at {t} °C": t for t in table.temperatures_c} | {_VARYING: None}
    found = {}
    for test, ambient_c in tests.items():
        own = [i for i, run in enumerate(runs) if run.temperature_c == ambient_c]
        if own:
            pooled = np.hstack([(estimates[i], runs[i].soc) for i in own])
            found[test] = {metric: METRICS[metric](*pooled) for metric in ("rmse", "max")}
    return found


def _network_errors(table: Table, runs: Sequence[Run], mode: str, model: Any) -> Scores:
    if mode in BLOCKS:
        return _errors(table, runs, tuned_online(model, runs, BLOCKS[mode], Settings.learning_rate))
    model = model.with_settings(lanes=0) if mode == CARRIED else model
    return _errors(table, runs, [model.network_estimate(run.measurements) for run in runs])


def _cells(cases: Mapping[str, Case]) -> list[tuple[Table, Case]]:
    return [(table, cases[table.model]) for table in TABLES.values() if table.model in cases]


def jobs(cases: Mapping[str, Case]) -> dict[str, SideJob]:
    """RoLSTM is the tables' own model. The one LSTM is the tables' LSTM-RNN, but on RoLSTM's
    samples, so that a block lasts as long for both."""
    found, plain = {}, cases[PLAIN]
    for table, case in _cells(cases):
        networks = {PROPOSED: case, ONE_LSTM: replace(plain, job=f"{plain.job}-{case.job}")}
        for (name, own), mode in product(networks.items(), MODES):
            job = Job(own.job, own.method, own.settings, 0, case.split.train)
            measure = partial(_network_errors, table, case.split.test, mode)
            found[f"{table.cell}, {name}, {mode}"] = SideJob(job, measure)
    return found


def tried(scores: Mapping[str, Scores], cases: Mapping[str, Case]) -> list[Reading]:
    readings = []
    for table, case in _cells(cases):
        runs, networks = case.split.test, product((PROPOSED, ONE_LSTM), MODES)
        errors = {(name, mode): scores[f"{table.cell}, {name}, {mode}"] for name, mode in networks}
        for mode, block in BLOCKS.items():
            errors[NO_NETWORK, mode] = _errors(table, runs, [last_true_soc(r, block) for r in runs])
        for (name, mode), tests in errors.items():
            conditions = (
                USES_TRUE_SOC * (mode in BLOCKS),
                "substitute data" * bool(case.split.substitute),
                cases[PLAIN].economy * (name == ONE_LSTM),
            )
            readings += [
                Reading(
                    "Frozen or online?",
                    f"{name}, {mode}",
                    f"{table.cell} test runs {test}",
                    [error],
                    (name, mode) == (PROPOSED, FROZEN),
                    metric,
                    conditions=", ".join(filter(None, conditions)),
                )
                for test, by_metric in tests.items()
                for metric, error in by_metric.items()
            ]
    return readings


def draw(readings: Sequence[Reading], gallery: Gallery) -> None:
    errors = [reading for reading in readings if reading.metric == "rmse"]
    tests = {f"{table.cell} test runs at": table.cell for table in TABLES.values()}
    tests[_VARYING] = "Panasonic, varying ambient"
    shown = {
        title: own for t, title in tests.items() if (own := [r for r in errors if t in r.scored_on])
    }
    figure, axes = plotting.panels(1, len(shown), width_in=3.4, height_in=3)
    colours = {PROPOSED: plotting.PROPOSED, ONE_LSTM: plotting.COLOURS[4], NO_NETWORK: "k"}
    for ax, (title, own) in zip(axes.flat, shown.items(), strict=True):
        for name, colour in colours.items():
            modes = [*BLOCKS] if name == NO_NETWORK else [FROZEN, *BLOCKS]
            means = [np.mean([r.values for r in own if r.reading == f"{name}, {m}"]) for m in modes]
            sizes = [str(BLOCKS.get(mode, mode)) for mode in modes]
            ax.semilogy(sizes, 100 * np.array(means), "o-", color=colour, label=name)
        ax.set_ylim(0.005, 20)
        ax.yaxis.set_major_formatter("{x:g}")
        title = ", ".join(filter(None, (title, own[0].conditions)))
        plotting.label(ax, "Samples in a block", "Mean RMSE (%)", title)
    caveats = f"all but frozen {USES_TRUE_SOC}", "one seed", "one LSTM of our own size and budget"
    gallery.save(figure, "online", "Frozen weights, the online mode and its controls", *caveats)
