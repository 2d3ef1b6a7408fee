"""The protocols that test on what was not trained on: a temperature, a twin, or another cell."""

from collections.abc import Callable
from typing import NamedTuple

from common.datasets import lg_hg2, panasonic, polisoc
from common.datasets.registry import LG, PANASONIC, POLISOC
from common.datasets.sources import Data
from reproductions.suite.benchmark.fold import Fold
from reproductions.suite.benchmark.protocol import folds, service_logs

# The profile and ambient of the Panasonic runs to learn from. One run is the first.
_FEW_RUNS = (("Cycle_3", 25), ("Cycle_3", 10), ("Cycle_3", 0), ("US06", 25))


def _unseen_temperature(data: Data) -> list[Fold]:
    cycles, found = data.lg(), []
    temperatures_c = sorted({cycle.drive.temperature_c or 0 for cycle in cycles})
    for unseen_c in (temperatures_c[len(temperatures_c) // 2], temperatures_c[0]):
        test = [cycle for cycle in cycles if cycle.drive.temperature_c == unseen_c]
        train = [cycle.whole() for cycle in cycles if cycle not in test]
        drives, service = [cycle.drive for cycle in test], service_logs(lg_hg2.split(test)[1])
        found.append(Fold(f"{LG} ({unseen_c} °C unseen)", f"{unseen_c} °C", train, drives, service))
    return found


def _second_cell(data: Data) -> list[Fold]:
    train, test = map(data.polisoc, polisoc.CELLS)
    return [Fold(f"{POLISOC} (second cell)", polisoc.CELLS[1], train, test)]


def _transfer(data: Data) -> list[Fold]:
    (lg,), (others, test) = folds(data, LG), panasonic.split(data.panasonic())
    by_condition = {(run.profile, run.temperature_c): run for run in others}
    found = [Fold(f"{PANASONIC} (from LG, not fine-tuned)", "cycles", [], test, first=lg)]
    for count, words in ((1, "1 run"), (4, "4 runs")):
        few = [by_condition[condition] for condition in _FEW_RUNS[:count]]
        found += [
            Fold(f"{PANASONIC} (from LG, fine-tuned on {words})", "cycles", few, test, first=lg),
            Fold(f"{PANASONIC} ({words} alone)", "cycles", few, test),
        ]
    return found


class Protocol(NamedTuple):
    folds: Callable[[Data], list[Fold]]
    # What a reader of its tables must know.
    split: str


PROTOCOLS = {
    "unseen-temperature": Protocol(
        _unseen_temperature,
        "Each method trains on all drives and charges of the LG cell but those of one ambient "
        "temperature, and is tested on those. That temperature is once inside the range, and once "
        "the coldest. A network's temperature input is held within its training range, which "
        "doubles the best networks' errors at the coldest. We designed fusion and ecm-ukf on runs "
        "at all of this cell's temperatures, some of which are test runs here.",
    ),
    "second-cell": Protocol(
        _second_cell,
        "Each method trains on one LiFePO4 cell, and is tested on another of the same type. Both "
        "ran the same two profiles, so a network may learn the SOC from its place in a profile. "
        "The test runs repeat four conditions, which makes the intervals too narrow. We designed "
        "fusion on trials that include both cells, so this is no independent test of it.",
    ),
    "transfer": Protocol(
        _transfer,
        "Each method trains on the LG cell, and is tested on the Panasonic cell at 0 to 25 °C: as "
        "it is, and after fine-tuning on one run at 25 °C, or on four at 0 to 25 °C. Beside that "
        "it trains on those runs alone. One run has one ambient, so after it the networks take no "
        "temperature. coulomb and ecm-ukf have no network to fine-tune, and a class of yours is "
        "fine-tuned only if its fit() takes warm_start. We designed fusion and ecm-ukf on runs of "
        "both cells.",
    ),
}
