"""Which runs train and test, and the five conditions that each test run is put through."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from common.datasets import calce_a123, calce_inr, panasonic
from common.datasets.registry import A123, INR, PANASONIC
from common.datasets.sources import Data
from common.measurements import Array, Measurements, Run

SCENARIOS = ("clean", "mid-start", "wrong-start", "current-offset", "voltage-noise")
MID_START_S = 2000
WRONG_START = 0.2
OFFSET_C = 0.05
VOLTAGE_NOISE_V = 0.005


@dataclass(frozen=True)
class Fold:
    dataset: str
    name: str
    train: list[Run]
    test: list[Run]


@dataclass(frozen=True, eq=False)
class Case:
    """All that an estimator is given for one test, and the truth that it is not given."""

    run: str
    scenario: str
    measurements: Measurements
    initial_soc: float | None
    reference: Array


def folds(data: Data, dataset: str) -> list[Fold]:
    """Empty for the A123 cell where its files are absent."""
    if dataset == INR:
        conditions = product(calce_inr.PROFILES, calce_inr.TEMPERATURES_C, calce_inr.STARTS_PERCENT)
        runs = _as_any_log([data.inr(*condition, "from-full") for condition in conditions])
        return [_holding_out(INR, profile, runs) for profile in calce_inr.PROFILES]
    if dataset == PANASONIC:
        return [Fold(PANASONIC, "cycles", *panasonic.split(data.panasonic()))]
    wanted = product(("US06", "DST", "FUDS"), calce_a123.TEMPERATURES_C)
    fold = _holding_out(A123, "FUDS", [run for p, t in wanted if (run := data.a123(p, t))])
    return [fold] if fold.train and fold.test else []


def _as_any_log(runs: list[Run]) -> list[Run]:
    """Without Arbin's dV/dt column, which would carry the clean voltage past the added noise."""
    return [
        replace(
            r, measurements=replace(r.measurements, dvdt_v_per_s=None), source=f"{r.source} VIT"
        )
        for r in runs
    ]


def _holding_out(dataset: str, profile: str, runs: list[Run]) -> Fold:
    test = [run for run in runs if run.profile == profile]
    return Fold(dataset, profile, [run for run in runs if run not in test], test)


def cases(run: Run) -> Iterator[Case]:
    """One for each scenario, and two for `current-offset`."""
    log, soc = run.measurements, run.soc
    yield Case(run.name, "clean", log, None, soc)
    # A simulated run may be shorter than the delay.
    late = log.time_s >= min(MID_START_S, 0.8 * log.time_s[-1])
    yield Case(run.name, "mid-start", log[late].from_zero(), None, soc[late])
    yield Case(run.name, "wrong-start", log, float(soc[0] - WRONG_START), soc)
    for sign in (1, -1):
        current_a = log.current_a + sign * OFFSET_C * run.capacity_ah
        yield Case(run.name, "current-offset", replace(log, current_a=current_a), None, soc)
    noise_v = np.random.default_rng(zlib.crc32(run.name.encode())).normal(
        0, VOLTAGE_NOISE_V, len(log)
    )
    yield Case(
        run.name, "voltage-noise", replace(log, voltage_v=log.voltage_v + noise_v), None, soc
    )
