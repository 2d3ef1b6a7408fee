"""Which runs of each data set train, and which test."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

from common.datasets import calce_a123, calce_inr, lg_hg2, panasonic
from common.datasets.registry import A123, INR, LG, PANASONIC, POLISOC
from common.datasets.sources import Data
from common.measurements import Run
from common.service.own_cell.labelled import Labelled
from common.service.own_cell.training import runs_to_train_on
from reproductions.suite.benchmark.fold import Fold

STANDARD, DATASETS = "standard", (INR, PANASONIC, A123, LG)
# Every run of these starts full, which gives the SOC away in the LAB scenarios.
STARTING_FULL = (PANASONIC, A123, LG, POLISOC)
OWN_LOGS = "your logs"
# What a reader of a data set's table must know.
REMARKS = {
    PANASONIC: "At 0 °C the test runs go below any SOC that the training runs reach at that "
    "temperature, so the scores there also measure extrapolation."
}


def folder_name(protocol: str) -> str:
    return "benchmark" if protocol == STANDARD else f"benchmark-{protocol}"


def folds(data: Data, dataset: str) -> list[Fold]:
    """Empty for the A123 cell where its files are absent."""
    if dataset == INR:
        conditions = product(calce_inr.PROFILES, calce_inr.TEMPERATURES_C, calce_inr.STARTS_PERCENT)
        runs = _as_any_log([data.inr(*condition, "from-full") for condition in conditions])
        return [holding_out(INR, profile, runs) for profile in calce_inr.PROFILES]
    if dataset == PANASONIC:
        return [Fold(PANASONIC, "cycles", *panasonic.split(data.panasonic()))]
    if dataset == LG:
        train, test = lg_hg2.split(data.lg())
        wholes, drives = [cycle.whole() for cycle in train], [cycle.drive for cycle in test]
        return [Fold(LG, "drives", wholes, drives, service_logs(test))]
    wanted = product(("US06", "DST", "FUDS"), calce_a123.TEMPERATURES_C)
    fold = holding_out(A123, "FUDS", [run for p, t in wanted if (run := data.a123(p, t))])
    return [fold] if fold.train and fold.test else []


def service_logs(cycles: Sequence[lg_hg2.Cycle]) -> list[Run]:
    parts: dict[float | None, list[Run]] = {}
    for cycle in cycles:
        parts.setdefault(cycle.drive.temperature_c, []).extend(cycle.parts)
    return [lg_hg2.joined(runs, f"LG in service at {t} °C") for t, runs in parts.items()]


def _as_any_log(runs: list[Run]) -> list[Run]:
    """Without Arbin's dV/dt column, which would carry the clean voltage past the added noise."""
    return [
        replace(
            r, measurements=replace(r.measurements, dvdt_v_per_s=None), source=f"{r.source} VIT"
        )
        for r in runs
    ]


def holding_out(dataset: str, profile: str, runs: list[Run]) -> Fold:
    test = [run for run in runs if run.profile == profile]
    return Fold(dataset, profile, [run for run in runs if run not in test], test)


def testing_on_the_last(labelled: Labelled, tests: int) -> Fold:
    train, test = labelled.logs[:-tests], labelled.logs[-tests:]
    runs = [run for log in test for run in log.test_runs]
    return Fold(OWN_LOGS, "the test logs", runs_to_train_on(train), runs)


def leaving_each_out(labelled: Labelled) -> list[Fold]:
    logs = labelled.logs
    return [
        Fold(
            OWN_LOGS,
            log.runs[0].name,
            runs_to_train_on([o for o in logs if o is not log]),
            log.test_runs,
        )
        for log in logs
    ]
