"""How well the full-size models fit their training runs, and which samples are scored."""

from dataclasses import replace
from itertools import product

from common.experiment.base import Experiment
from common.experiment.findings import Reading
from reproductions.javid2021.cases import A123, AT_10_HZ, PROPOSED, SHIPPED, TABLES, Outcome
from reproductions.javid2021.splits import Split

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
