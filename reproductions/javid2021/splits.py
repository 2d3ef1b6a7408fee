"""Which runs train and test, and the other forms in which the readings need them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from common.datasets import calce_a123, panasonic
from common.datasets.sources import Data
from common.measurements import Run
from reproductions.javid2021.settings import A123_TEST_TEMPERATURES_C

OCV_PROFILE = "OCV-discharge"
OUTLIER_SHARE = 0.02
# The benchmark's test pair holds the only 0 °C runs that go below 20 % SOC, so here it trains.
TEST_CYCLES = {"3-and-4": ("Cycle_3", "Cycle_4"), "1-and-2": panasonic.TEST_PROFILES}
FIRST_CYCLES = "1-and-2"


@dataclass(frozen=True)
class Split:
    train: list[Run]
    test: list[Run]
    # What stands in for the paper's data, if anything does.
    substitute: str = ""

    def for_choosing(self) -> "Split":
        """The training runs alone, with every third held out for validation."""
        held_out = self.train[1::3]
        return replace(self, train=[r for r in self.train if r not in held_out], test=held_out)

    def with_dst_tests(self) -> "Split":
        """For the A123 cell: the DST runs at the ambients that are tested are held out too."""
        ambients_c = {run.temperature_c for run in self.test}
        dst = [r for r in self.train if r.profile == "DST" and r.temperature_c in ambients_c]
        return replace(self, train=[r for r in self.train if r not in dst], test=self.test + dst)


def panasonic_cycles(data: Data, test_cycles: str, as_logged: bool = False) -> Split:
    runs = data.panasonic(period_s=None if as_logged else 1.0)
    return Split(*panasonic.split(runs, TEST_CYCLES[test_cycles]))


def _a123(data: Data, profile: str, temperatures_c: Iterable[int]) -> list[Run]:
    return [run for t in temperatures_c if (run := data.a123(profile, t))]


def a123_drives(data: Data, with_fuds: bool = True) -> Split:
    """The paper trains and tests on DST and FUDS and gives no split: hold whole runs out.

    Without `with_fuds` it is our first split, which tested on every FUDS run.
    """
    every = calce_a123.TEMPERATURES_C
    dst, fuds = _a123(data, "DST", every), _a123(data, "FUDS", every)
    trained = [r for r in fuds if with_fuds and r.temperature_c not in A123_TEST_TEMPERATURES_C]
    test = [run for run in fuds if run not in trained]
    if len(dst) == len(every):
        return Split(dst + trained, test)
    note = "US06 runs stand in for most of the DST training runs, and there is no -10 °C"
    return Split(_a123(data, "US06", every) + dst + trained, test, note)


def a123_low_current(data: Data) -> Split:
    if test := _a123(data, OCV_PROFILE, (-10, 50)):
        return Split(_a123(data, OCV_PROFILE, (0, 10, 25, 40)), test)
    note = "trained at 10 and 40 °C and tested at 25 °C"
    return Split(_a123(data, OCV_PROFILE, (10, 40)), _a123(data, OCV_PROFILE, (25,)), note)


def with_outliers(split: Split, length: int) -> Split:
    """Some training stretches of this length get a label that is off by a whole capacity.

    RoAdam sees only a batch's loss, which outliers that are spread evenly would never move.
    """
    rng, spoilt = np.random.default_rng(0), []
    odds = [OUTLIER_SHARE / 2, 1 - OUTLIER_SHARE, OUTLIER_SHARE / 2]
    for run in split.train:
        errors = np.repeat(rng.choice([-1, 0, 1], len(run) // length + 1, p=odds), length)
        source = f"{run.source} with {OUTLIER_SHARE} of outliers"
        spoilt.append(replace(run, soc=run.soc + errors[: len(run)], source=source))
    return replace(split, train=spoilt)
