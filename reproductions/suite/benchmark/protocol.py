"""Which runs of each data set train, and which test."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

from common.datasets import calce_a123, calce_inr, lg_hg2, panasonic
from common.datasets.registry import A123, INR, LG, PANASONIC, POLISOC
from common.datasets.sources import Data
from common.measurements import Run
from common.service.own_cell.labelled import LabelledLog
from common.service.own_cell.training import runs_to_train_on
from common.support.errors import MissingDataError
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
    if dataset == INR:
        conditions = product(calce_inr.PROFILES, calce_inr.TEMPERATURES_C, calce_inr.STARTS_PERCENT)
        runs = [_as_any_log(data.inr(*condition, "from-full")) for condition in conditions]
        return [holding_out(INR, profile, runs) for profile in calce_inr.PROFILES]
    if dataset == PANASONIC:
        return [Fold(PANASONIC, "cycles", *panasonic.split(data.panasonic()))]
    if dataset == LG:
        train, test = lg_hg2.split(data.lg())
        wholes, drives = [cycle.whole() for cycle in train], [cycle.drive for cycle in test]
        return [Fold(LG, "drives", wholes, drives, service_logs(test))]
    wanted = product(("US06", "DST", "FUDS"), calce_a123.TEMPERATURES_C)
    fold = holding_out(A123, "FUDS", [run for p, t in wanted if (run := data.a123(p, t))])
    if not (fold.train and fold.test):
        raise MissingDataError(f"The {A123} files are absent: see `python -m reproductions data`.")
    return [fold]


def service_logs(cycles: Sequence[lg_hg2.Cycle]) -> list[Run]:
    parts: dict[float | None, list[Run]] = {}
    for cycle in cycles:
        parts.setdefault(cycle.drive.temperature_c, []).extend(cycle.parts)
    return [lg_hg2.joined(runs, f"LG in service at {t} °C") for t, runs in parts.items()]


def _as_any_log(run: Run) -> Run:
    """Without Arbin's dV/dt column, which would carry the clean voltage past the added noise."""
    measurements = replace(run.measurements, dvdt_v_per_s=None)
    return replace(run, measurements=measurements, source=f"{run.source} VIT")


def holding_out(dataset: str, profile: str, runs: list[Run]) -> Fold:
    test = [run for run in runs if run.profile == profile]
    return Fold(dataset, profile, [run for run in runs if run not in test], test)


def log_folds(logs: Sequence[LabelledLog], tests: int) -> list[Fold]:
    """The last `tests` of a user's logs are the test. With none, each is left out in turn."""

    def testing_on(name: str, test: Sequence[LabelledLog]) -> Fold:
        train = runs_to_train_on([log for log in logs if log not in test])
        return Fold(OWN_LOGS, name, train, [run for log in test for run in log.test_runs])

    if tests:
        return [testing_on("the test logs", logs[-tests:])]
    return [testing_on(log.runs[0].name, [log]) for log in logs]
