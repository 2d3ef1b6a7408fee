"""What the benchmark and `train` put a test run through, and its scores."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from common.measurements import Array, Measurements, Run
from common.metrics import METRICS

# From a run's first sample, as in a laboratory.
LAB = ("clean", "wrong-start", "current-offset", "voltage-noise")
# Switched on part of the way through a drive, and the same with the charges that follow.
MID_RUN = ("mid-start", "mid-offset", "voltage-bias", "current-gain")
SERVICE = ("service", "service-offset")
HEADLINE = (*MID_RUN, *SERVICE)

MID_START_S, SERVICE_START_S = 2000, 1000
WRONG_START = 0.2
OFFSET_C = 0.05
GAIN = 0.02
VOLTAGE_BIAS_V, VOLTAGE_NOISE_V = 0.01, 0.005

ERRORS = ["rmse", "mae", "max"]
_Z_95 = 1.96


@dataclass(frozen=True, eq=False)
class Case:
    """All that an estimator is given for one test, and the truth that it is not given."""

    run: str
    scenario: str
    measurements: Measurements
    initial_soc: float | None
    reference: Array


def _switched_on(run: Run, delay_s: float) -> tuple[Measurements, Array]:
    log = run.measurements
    # A simulated run may be shorter than the delay.
    late = log.time_s >= min(delay_s, 0.8 * log.time_s[-1])
    return log[late].from_zero(), run.soc[late]


def _with_offsets(log: Measurements, capacity_ah: float) -> list[Measurements]:
    return [replace(log, current_a=log.current_a + s * OFFSET_C * capacity_ah) for s in (1, -1)]


def _drive_cases(run: Run) -> Iterator[Case]:
    log, soc = run.measurements, run.soc
    noise_v = np.random.default_rng(zlib.crc32(run.name.encode())).normal(
        0, VOLTAGE_NOISE_V, len(log)
    )
    yield Case(run.name, "clean", log, None, soc)
    yield Case(run.name, "wrong-start", log, float(soc[0] - WRONG_START), soc)
    for offset in _with_offsets(log, run.capacity_ah):
        yield Case(run.name, "current-offset", offset, None, soc)
    yield Case(
        run.name, "voltage-noise", replace(log, voltage_v=log.voltage_v + noise_v), None, soc
    )

    log, soc = _switched_on(run, MID_START_S)
    faulty = {
        "mid-start": [log],
        "mid-offset": _with_offsets(log, run.capacity_ah),
        "voltage-bias": [
            replace(log, voltage_v=log.voltage_v + s * VOLTAGE_BIAS_V) for s in (1, -1)
        ],
        "current-gain": [replace(log, current_a=log.current_a * (1 + s * GAIN)) for s in (1, -1)],
    }
    for scenario, logs in faulty.items():
        yield from (Case(run.name, scenario, each, None, soc) for each in logs)


def cases(drives: Sequence[Run], service: Sequence[Run] = ()) -> Iterator[Case]:
    """One for each test run and scenario, and two where a fault goes in both directions."""
    for run in drives:
        yield from _drive_cases(run)
    for run in service:
        log, soc = _switched_on(run, SERVICE_START_S)
        yield Case(run.name, "service", log, None, soc)
        for offset in _with_offsets(log, run.capacity_ah):
            yield Case(run.name, "service-offset", offset, None, soc)


def scores(tests: Sequence[Case], estimates: Sequence[tuple[Array, Array | None]]) -> pd.DataFrame:
    """From each case's (SOC, sigma or None): a row for each scenario and run, in points of SOC.

    A fault's two directions are averaged. `coverage` is the share inside the 95 % band.
    """
    rows = []
    for case, (soc, sigma) in zip(tests, estimates, strict=True):
        inside = np.nan if sigma is None else np.mean(np.abs(soc - case.reference) <= _Z_95 * sigma)
        errors = [100 * METRICS[metric](soc, case.reference) for metric in ERRORS]
        rows.append((case.scenario, case.run, *errors, inside))
    table = pd.DataFrame(rows, columns=["scenario", "run", *ERRORS, "coverage"])
    return table.groupby(["scenario", "run"], sort=False).mean().reset_index()
