"""The readings that were tried, and the experiments behind the README's explanations."""

from dataclasses import replace
from functools import partial
from itertools import product

from common.experiment.base import Experiment
from common.experiment.findings import Reading
from reproductions.javid2021.cases import (
    AT_1_HZ,
    AT_10_HZ,
    CLEAN,
    FIRST_AT_1_HZ,
    FIRST_AT_10_HZ,
    OPTIMISERS,
    OUTLIERS,
    REFERENCE_SPLITS,
    TABLES,
    Outcome,
    Table,
    optimiser_name,
    probe_name,
    reference_name,
)
from reproductions.javid2021.model import Settings
from reproductions.javid2021.probes import A123, CELLS, CHOSEN, PANASONIC, PROBES, REFERENCES

_MEMORIES = {
    2: "two staggered states, each restarted after 500 samples",
    1: "one state, restarted after 500 samples",
    0: "one state, carried through the run",
}
_FIRST = "panasonic, first split,"
# Each split's name in words, and the table whose temperatures it is scored at.
_SPLITS = {
    AT_10_HZ: (PANASONIC, TABLES["3"]),
    AT_1_HZ: (PANASONIC, TABLES["3"]),
    FIRST_AT_10_HZ: (_FIRST, TABLES["3"]),
    FIRST_AT_1_HZ: (_FIRST, TABLES["3"]),
    A123: (A123, TABLES["4"]),
}


def tried(experiment: Experiment, outcomes: dict[str, Outcome]) -> list[Reading]:
    """Each study takes the outcome that it is listed under."""
    studies = [(name, partial(_fit, name, "RoLSTM")) for name in (AT_10_HZ, FIRST_AT_10_HZ, A123)]
    studies.append((FIRST_AT_1_HZ, partial(_fit, FIRST_AT_1_HZ, "RoLSTM at 1 Hz")))
    for split, (name, (reading, _)) in product(REFERENCE_SPLITS, REFERENCES.items()):
        studies.append((reference_name(split, name), partial(_fit, split, reading)))
    for cell, table in zip(CELLS, TABLES.values(), strict=True):
        studies += [(probe_name(cell, name), partial(_probe, cell, name)) for name in PROBES]
        studies.append((probe_name(cell, CHOSEN), partial(_memory, cell)))
        studies.append((table.model, partial(_first_window, cell, table)))
    for labels, optimiser in product((CLEAN, OUTLIERS), OPTIMISERS):
        studies.append((optimiser_name(optimiser, labels), partial(_optimiser, optimiser, labels)))

    present = [(outcomes[name], study) for name, study in studies if name in outcomes]
    done = experiment.side_by_side(lambda pair: pair[1](pair[0]), present, "Scoring other readings")
    found = [
        replace(reading, conditions=outcome.limit)
        for (outcome, _), readings in done.items()
        for reading in readings
    ]
    return sorted(found, key=lambda reading: reading.question)


def _fit(split: str, reading: str, outcome: Outcome) -> list[Reading]:
    (cell, table), question = _SPLITS[split], "What can the architecture reach, on which split?"
    errors = {"training runs": outcome.on(outcome.case.split.train).errors()}
    errors |= {f"test runs at {t} °C": outcome.errors(outcome.at(t)) for t in table.temperatures_c}
    chosen = (split, reading) == (table.model, "RoLSTM")
    return [Reading(question, reading, f"{cell} {on}", e, chosen) for on, e in errors.items()]


def _probe(cell: str, name: str, outcome: Outcome) -> list[Reading]:
    sides = {"training runs": outcome.on(outcome.case.split.train), "validation runs": outcome}
    question, reading = "How does it train on 500 steps?", PROBES[name][0]
    return [
        Reading(question, reading, f"{cell} {side}", found.errors(), name == CHOSEN)
        for side, found in sides.items()
    ]


def _memory(cell: str, outcome: Outcome) -> list[Reading]:
    found, question = [], "How do 500 steps cover a longer run?"
    for lanes, reading in _MEMORIES.items():
        chosen, variant = lanes == Settings.lanes, outcome
        if not chosen:
            models = [model.with_settings(lanes=lanes) for model in outcome.models]
            variant = replace(outcome, models=models).on(outcome.case.split.test)
        found.append(
            Reading(question, reading, f"{cell} validation runs", variant.errors(), chosen)
        )
    return found


def _first_window(cell: str, table: Table, outcome: Outcome) -> list[Reading]:
    skips = {"all": 0, "after the first window": Settings.sequence}
    return [
        Reading(
            "Which samples are scored?",
            reading,
            f"{cell} test runs at {t} °C",
            outcome.errors(outcome.at(t), metric, skip),
            not skip,
            metric,
        )
        for (reading, skip), metric, t in product(
            skips.items(), ("rmse", "max"), table.temperatures_c
        )
    ]


def _optimiser(optimiser: str, labels: str, outcome: Outcome) -> list[Reading]:
    reading = optimiser + ", with outliers" * (labels == OUTLIERS)
    scored_on, chosen = f"{_FIRST} test runs", reading == Settings.optimiser
    return [Reading("Which optimiser?", reading, scored_on, outcome.errors(), chosen)]
