"""Random trials of `fusion` against `ecm-ukf`, each trained on what a user might have.

python -m benchmarks.trials [CELL...] [--folder DIR]
"""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
import typer

from common.datasets import calce_a123, calce_inr, polisoc
from common.datasets.folder import DataFolder
from common.datasets.labels import at_period
from common.datasets.registry import A123, INR, LG, PANASONIC, POLISOC
from common.datasets.sources import Data, MeasuredData
from common.experiment.destination import project_folder
from common.experiment.results import write_csv
from common.measurements import Run
from common.metrics import rmse
from common.service.logs.reader import read_log
from common.service.own_cell.estimation import estimate
from common.service.own_cell.given import as_log, as_logs
from common.service.own_cell.labelled import LabelOptions
from common.service.own_cell.training import plan
from common.support import cli
from common.support.errors import InputError, unknown_name
from common.support.progress import tracked
from common.support.status import Status
from common.sweeps.job import Job
from common.sweeps.jobs import obtain_models
from common.sweeps.store import ModelStore
from reproductions import api

METHODS = ("fusion", "ecm-ukf")
DATASETS = (INR, PANASONIC, A123, LG, POLISOC)
SOUND, OTHER_CELL = "sound", "another cell"
# The factor on the current in each wrong use.
WRONG_CURRENTS = {"reversed": -1.0, "halved": 0.5, "doubled": 2.0}
_RUN_COUNTS = (1, 1, 2, 4, 8)
# 0 is the period as logged.
_PERIODS_S = (0, 0, 0, 10, 60)
_FROM_THE_START, _LATEST_START, _LONGEST_S = 0.25, 0.7, 4 * 3600
_Z_95 = 1.96


@dataclass(frozen=True)
class Cell:
    name: str
    # The runs that a training draws from, and those that only test, such as a twin cell's.
    runs: Sequence[Run]
    tests: Sequence[Run] = ()


@dataclass(frozen=True)
class Trial:
    use: str
    test: Run


@dataclass(frozen=True)
class Draw:
    """One user's training logs, and the trials that share their models."""

    cell: str
    train: list[Run]
    trials: list[Trial]

    def job(self, method: str) -> Job:
        """That of `train`, with its defaults."""
        options = LabelOptions(capacity_ah=self.train[0].capacity_ah)
        return plan(as_logs(self.train), api.new_estimator(method), options, refit=True).jobs[-1]


def of_dataset(data: Data, name: str) -> Cell:
    if name == INR:
        tests = product(calce_inr.PROFILES, calce_inr.TEMPERATURES_C)
        return Cell(name, [data.inr(*test, 80, "from-full") for test in tests])
    if name == A123:
        drives = product(("DST", "US06", "FUDS"), calce_a123.TEMPERATURES_C)
        slow = product(["OCV-discharge"], (10, 25, 40))
        return Cell(name, [run for test in (*drives, *slow) if (run := data.a123(*test))])
    if name == LG:
        return Cell(name, [c.whole() if k % 2 else c.drive for k, c in enumerate(data.lg())])
    if name == POLISOC:
        return Cell(name, *map(data.polisoc, polisoc.CELLS))
    return Cell(name, data.panasonic())


def of_folder(folder: Path, capacity_ah: float) -> Cell:
    """Labelled BDF logs: those in `train/` may train, and those beside it only test."""

    def run(file: Path) -> Run:
        if (log := read_log(file)).soc is None:
            raise InputError(f"{file} has no column of the SOC to score against.")
        return Run(log.measurements(), log.soc, capacity_ah, name=file.name)

    runs, tests = ([*map(run, sorted(folder.glob(f"{at}*.bdf.*")))] for at in ("train/", ""))
    if not runs or len(runs) + len(tests) < 2:
        raise InputError(f"{folder} needs a .bdf.csv log in train/, and another to test on.")
    return Cell(folder.name, runs, tests)


def _logged_every(run: Run, period_s: float) -> Run:
    log = run.measurements
    # Resampling would fill a gap with made-up samples.
    if period_s <= log.period_s() or log.intervals_s().max() > 10 * period_s:
        return run
    return at_period(run, period_s)


def _switched_on(run: Run, rng: np.random.Generator) -> Run:
    """At its start, or anywhere by the charge that has moved, so that a long rest counts little."""
    log, moved = run.measurements, np.abs(np.diff(run.soc, prepend=run.soc[0])).cumsum()
    share = rng.uniform(0, _LATEST_START) * (rng.random() > _FROM_THE_START)
    first_s = log.time_s[moved.searchsorted(share * moved[-1])]
    rows = (log.time_s >= first_s) & (log.time_s <= first_s + _LONGEST_S)
    name = f"{run.name} from {first_s:.0f} s"
    return replace(run, measurements=log[rows].from_zero(), soc=run.soc[rows], name=name)


def with_current(run: Run, factor: float) -> Run:
    log = run.measurements
    return replace(run, measurements=replace(log, current_a=factor * log.current_a))


def draws(cell: Cell, cells: Sequence[Cell], models: int, trials: int, seed: int) -> Iterator[Draw]:
    """Each has so many sound trials, and one of each wrong use."""
    capacity_ah = cell.runs[0].capacity_ah
    # Cells of one capacity are taken for one type.
    strangers = [other.runs for other in cells if other.runs[0].capacity_ah != capacity_ah]
    for number in range(models):
        rng = np.random.default_rng([seed, zlib.crc32(cell.name.encode()), number])

        def pick(among: Sequence[Any], rng: np.random.Generator = rng) -> Any:
            return among[int(rng.integers(len(among)))]

        # Some users have only one profile, or only one temperature.
        like, shared = pick(cell.runs), pick(("cell", "profile", "temperature_c"))
        alike = [run for run in cell.runs if getattr(run, shared) == getattr(like, shared)]
        count = min(pick(_RUN_COUNTS), len(cell.runs) - (not cell.tests))
        train, period_s = [alike[k] for k in rng.permutation(len(alike))[:count]], pick(_PERIODS_S)
        tests = [run for run in (*cell.runs, *cell.tests) if run not in train]
        chosen = [(SOUND, pick(tests)) for _ in range(trials)]
        chosen += [(use, with_current(pick(tests), f)) for use, f in WRONG_CURRENTS.items()]
        found = [
            Trial(use, _switched_on(_logged_every(run, pick((0, period_s))), rng))
            for use, run in chosen
        ]
        if strangers:
            other = pick(pick(strangers))
            scaled = with_current(other, capacity_ah / other.capacity_ah)
            found.append(Trial(OTHER_CELL, _switched_on(scaled, rng)))
        yield Draw(cell.name, [_logged_every(run, period_s) for run in train], found)


def score(trial: Trial, fusion: Any, ecm_ukf: Any) -> dict[str, Any]:
    """Errors and the band are in points of SOC, and the rest in percent of the samples.

    A sample is missed if it is over 5 points wrong, outside the band, and not flagged.
    """
    log, truth = as_log(trial.test), trial.test.soc
    ours, theirs = (estimate(model, log, must_fit=False) for model in (fusion, ecm_ukf))
    error, band = 100 * np.abs(ours.soc - truth), 100 * _Z_95 * np.asarray(ours.sigma)
    found = {
        "use": trial.use,
        "test": trial.test.name,
        "rmse": 100 * rmse(ours.soc, truth),
        "ecm_ukf_rmse": 100 * rmse(theirs.soc, truth),
        "band": np.median(band),
        "misled": 100 * np.mean(error > np.maximum(band, 3)),
    }
    # The command `estimate` also holds the whole log against the count, which a stream cannot.
    for where, status in (("", estimate(fusion, log).status), ("_in_stream", ours.status)):
        flagged = np.asarray(status) & ~Status.UNSEEN.value > 0
        found[f"flagged{where}"] = 100 * np.mean(flagged)
        found[f"missed{where}"] = 100 * np.mean((error > np.maximum(band, 5)) & ~flagged)
    return found


def scores(drawn: Sequence[Draw], jobs: int | None = None) -> pd.DataFrame:
    """A row for each trial. The models are kept in the cache."""
    todo = [draw.job(method) for draw in drawn for method in METHODS]
    models = obtain_models(todo, ModelStore(None), workers=jobs, shortcut="lower --models")
    rows = []
    for number, draw in enumerate(tracked(drawn, "Scoring")):
        about = {"cell": draw.cell, "train": "; ".join(run.name for run in draw.train)}
        about["period_s"] = f"{draw.train[0].measurements.period_s():.3g}"
        rows += [about | score(t, *models[2 * number : 2 * number + 2]) for t in draw.trials]
    return pd.DataFrame(rows)


def summary(sound: pd.DataFrame) -> pd.Series:
    """Of sound trials. `excess` is the RMSE beyond that of `ecm-ukf`, in the worst tenth."""
    is_close = sound["rmse"] <= 1.1 * sound["ecm_ukf_rmse"] + 0.3
    excess = (sound["rmse"] - sound["ecm_ukf_rmse"]).nlargest(max(len(sound) // 10, 1))
    return pd.Series(
        {"trials": len(sound)}
        | sound[["rmse", "ecm_ukf_rmse"]].median().to_dict()
        | {"excess": excess.mean(), "close_%": 100 * is_close.mean()}
        | {"not_misled_%": 100 * (sound["misled"] <= 5).mean()}
        | {"both_%": 100 * (is_close & (sound["misled"] <= 5)).mean()}
        | {"band/rmse": (sound["band"] / sound["rmse"]).median()}
    )


def main(
    names: Annotated[list[str] | None, typer.Argument(metavar="[CELL]...")] = None,
    folder: Annotated[
        list[Path] | None,
        typer.Option(metavar="DIR", help="Further cells, as docs/fusion.md lays them out."),
    ] = None,
    models: Annotated[int, typer.Option(min=1, help="Trainings for each cell.")] = 6,
    trials: Annotated[int, typer.Option(min=1, help="Sound trials for each training.")] = 8,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    data_dir: cli.DataDir = None,
    jobs: cli.Jobs = None,
    out: cli.Out = None,
) -> None:
    """Score fusion against ecm-ukf on random trials of these cells, or of all."""
    data = MeasuredData(DataFolder.choose(data_dir))
    known = {name: partial(of_dataset, data, name) for name in DATASETS}
    for each in folder or ():
        listed = pd.read_csv(each / "trials.csv")
        if not {"set", "capacity_ah"} <= set(listed):
            raise InputError(f"{each / 'trials.csv'} needs the columns set and capacity_ah.")
        for name, capacity_ah in zip(listed["set"], listed["capacity_ah"], strict=True):
            known[name] = partial(of_folder, each / name, capacity_ah)
    if unknown := [name for name in names or () if name not in known]:
        raise unknown_name("cell", unknown[0], known)
    cells = [known[name]() for name in known if name in (names or known)]
    table = scores([d for c in cells for d in draws(c, cells, models, trials, seed)], jobs=jobs)
    (out := out or project_folder("trials/fusion")).mkdir(parents=True, exist_ok=True)
    write_csv(out / "trials.csv", table)
    sound = table[table["use"] == SOUND]
    by_cell = {name: summary(rows) for name, rows in (*sound.groupby("cell"), ("all", sound))}
    by_use = table.groupby("use", sort=False).mean(numeric_only=True).filter(regex="flagged|missed")
    print(pd.DataFrame(by_cell).T.round(1).to_string(), by_use.round(1).to_string(), sep="\n\n")
    print(f"Wrote {out / 'trials.csv'}.")


if __name__ == "__main__":
    app = cli.new_app()
    app.command()(main)
    cli.run(app)
