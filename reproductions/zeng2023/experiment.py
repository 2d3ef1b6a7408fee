"""Tables 2 to 4, the A123 cell and the slow charge. Each model trains on one DST run.

The runner loads each of `jobs` from models/, and calls `score` for each row of published.csv.
A table shows the mean over the seeds. The headline is the plain mean of the rows that it names.
"""

from dataclasses import replace
from itertools import product
from typing import Any, ClassVar

import numpy as np

from common.circuits.one_rc_fit import rls_trajectory
from common.datasets.sources import a123_workbook
from common.experiment.base import Experiment, Retraining, remembered
from common.experiment.findings import Headline, Score, Where
from common.experiment.predictions import Predictions
from common.experiment.tables import Layout
from common.experiment.verdicts import Basis
from common.measurements import Run
from common.sweeps.job import Job
from reproductions.zeng2023.model import Zeng2023, ukf_soc
from reproductions.zeng2023.settings import (
    A123_Q,
    CHARGE_NOISE_A,
    CHARGE_NOISE_V,
    CHARGE_PERIOD_S,
    START_PERCENT,
    Settings,
    Setup,
)

UKF, LSTM, PROPOSED = "UKF", "LSTM", "proposed"
PROFILES, TEMPERATURES_C = ("DST", "BJDST", "FUDS"), (0, 25, 45)
# Further tests, each on the run that it trains on.
A123, A123_TEMPERATURES_C, CHARGE = "A123", (0, 25, 40), "charge"
# The A123 cell with its curve and circuit fitted to each run, and each cell with the other's Q.
A123_REFITTED, A123_OTHER_Q, DST_OTHER_Q = "A123-refitted", "A123-other-Q", "DST-other-Q"
_Q = "We chose the UKF's variances to match its published errors on DST."
_RLS = "We leave out the first, unsettled estimates, and chose that with the published R1 known."
BASIS: dict[str, Basis] = {UKF: "fitted", LSTM: "filled-in", PROPOSED: "fitted"}
QUICK_EPOCHS = 6


def three_methods(seeds: list[Zeng2023], run: Run) -> dict[str, Predictions]:
    """The UKF has no seed, so it runs once for all."""
    start = run.soc[0] if seeds[0].settings.known_start else None
    filtered = ukf_soc(seeds[0].ukf, run.measurements, start)
    stages = [model.stages(run.measurements, filtered) for model in seeds]
    socs = {UKF: [filtered], LSTM: [s.lstm for s in stages], PROPOSED: [s.proposed for s in stages]}
    return {model: Predictions({run: np.array(soc)}) for model, soc in socs.items()}


def limit_of(run: Run) -> str:
    return "substitute data" * (run.cell.endswith("a123") and run.profile != "DST")


class Reproduction(Experiment):
    name = "zeng2023"
    title = "UKF and LSTM in parallel, fused by a second LSTM"
    citation = (
        "Y. Zeng, Y. Li and T. Yang, State of Charge Estimation for Lithium-Ion Battery Based on "
        "Unscented Kalman Filter and Long Short-Term Memory Neural Network, Batteries 9 (2023) "
        "358, doi:10.3390/batteries9070358"
    )
    cell = "Samsung INR18650-20R (NMC) and A123 (LFP), from CALCE"
    method = Zeng2023
    headline = Headline(
        "Mean RMSE on two unseen drive cycles at three temperatures",
        {"table": "4", "model": PROPOSED, "metric": "rmse"},
    )
    default_seeds = 5
    layouts = (
        Layout("2", "the identified circuit", ("train", "temperature_c"), ("metric",), _RLS),
        Layout("3", "errors on the DST run", ("temperature_c", "test", "model"), ("metric",), _Q),
        Layout("4", "errors on unseen cycles", ("test", "temperature_c"), ("metric", "model"), _Q),
        Layout("text", "the A123 cell", ("model", "temperature_c"), ("metric",), _Q),
    )
    a123_tables = ("text",)
    setup_type = Setup
    fixed_in_tables: ClassVar = {"ocv": "each cell has the curve that the paper gives it"}
    parts = ("claims", "studies", "figures")

    def _load(self) -> None:
        self.runs = {
            (profile, t): self.data.inr(profile, t, START_PERCENT, self.setup.label)
            for profile, t in product(PROFILES, TEMPERATURES_C)
        }
        self.runs[CHARGE, 25] = _with_noise(self.data.inr_slow_charge())
        needed = [self.data.a123(p, 25) for p in ("DST", "OCV-discharge", "OCV-charge")]
        self.a123_calibration = [run for run in needed if run]
        if len(self.a123_calibration) == len(needed):
            for t in A123_TEMPERATURES_C:
                if run := self.data.a123("DST", t) or self.data.a123("FUDS", t):
                    self.runs[A123, t] = run

    def _settings(self, **own: Any) -> Settings:
        usual: dict[str, Any] = {"epochs": QUICK_EPOCHS} if self.budget == "quick" else {}
        if self.data.kind == "simulated":
            usual["ocv"] = "fitted"
        settings: Settings = self.configured(**usual | own)
        return settings

    @property
    def settings(self) -> Settings:
        return self._settings()

    def jobs(self) -> dict[tuple[str, int, int], Job]:
        """By (training profile, temperature, seed). One circuit serves all temperatures."""
        inr, dst = self.settings, [self.runs["DST", 25]]
        # Each one's settings, and the runs that identify its circuit. The first are the tables'.
        trained = {("DST", t): (inr, dst) for t in TEMPERATURES_C}
        trained[DST_OTHER_Q, 25] = self._settings(Q=A123_Q), dst
        trained[CHARGE, 25] = inr, dst
        for t in (t for name, t in self.runs if name == A123):
            trained[A123, t] = self._settings(Q=A123_Q, ocv="slow-legs"), self.a123_calibration
            if t in (0, 25):
                trained[A123_OTHER_Q, t] = replace(inr, ocv="slow-legs"), self.a123_calibration
            trained[A123_REFITTED, t] = replace(inr, ocv="fitted"), []
        return {
            (name, t, seed): Job(f"{name}-{t}C", Zeng2023, own, seed, [self._run(name, t)], aside)
            for (name, t), (own, aside) in trained.items()
            for seed in self.seeds[: 1 if name == A123_REFITTED and t != 25 else None]
        }

    def _run(self, test: str, t: int) -> Run:
        return self.runs[test.partition("-")[0], t]

    def needs(self, where: Where, job: Any) -> bool:
        return job[:2] == (A123 if where.table == "text" else "DST", where.temperature_c)

    @remembered
    def predictions(self, test: str, t: int) -> dict[str, Predictions]:
        """By method, on a profile or one of the further tests at this temperature in °C."""
        return three_methods(
            self.trained("DST" if test in PROFILES else test, t), self._run(test, t)
        )

    def within(self, model: str, test: str, t: int, part: str) -> Predictions:
        """On the "training" or the "verification" set of the run that trained."""
        found, index = self.predictions(test, t)[model], ("training", "verification").index(part)
        seeds = self.trained(test, t)
        return found.within(m.first.target_rows(m.split([found.run])[index]) for m in seeds)

    def score(self, where: Where) -> Score:
        model, test, t = where.model, where.test.split(), int(where.temperature_c)
        if where.table == "2":
            return self._circuit(where)
        about = BASIS[model], None if model == UKF else self.settings.epochs
        if where.test.endswith(" set"):
            return Score.of(where, self.within(model, "DST", t, test[1]), *about)
        if (test[0], t) not in self.runs:
            note = f"needs {a123_workbook('DST', t)} and {a123_workbook('OCV-charge', 25)}"
            return Score(where, [], BASIS[model], note=note)
        found = self.predictions(test[0], t)[model]
        absent = a123_workbook("DST", t) if limit_of(found.run) else ""
        note = absent and f"FUDS in place of DST, since {absent} is absent"
        return Score.of(where, found, *about, substitute=bool(note), note=note)

    def _circuit(self, where: Where) -> Score:
        circuit, index = self.models["DST", 25, 0].circuit, ("R0", "R1", "C1").index(where.metric)
        # Section 3.1's plain mean, with the first samples left in.
        means = np.nanmean(rls_trajectory(self.runs["DST", 25], circuit.ocv), axis=0)
        ours = (circuit.r0_ohm, circuit.r1_ohm, circuit.c1_f)
        return Score(where, [ours[index]], "fitted", as_printed=[means[index]])

    def trial(self) -> Retraining:
        return self.retraining(*(("DST", t) for t in TEMPERATURES_C))


def _with_noise(run: Run) -> Run:
    """The slow charge, thinned to about a drive cycle's length, with noise on both sensors."""
    rows = slice(None, None, max(1, round(CHARGE_PERIOD_S / run.measurements.period_s())))
    clean, rng = run.measurements[rows], np.random.default_rng(0)
    noisy = replace(
        clean,
        voltage_v=rng.normal(clean.voltage_v, CHARGE_NOISE_V),
        current_a=rng.normal(clean.current_a, CHARGE_NOISE_A),
    )
    how = f"{CHARGE_PERIOD_S} s {CHARGE_NOISE_V} V {CHARGE_NOISE_A} A"
    return replace(run, measurements=noisy, soc=run.soc[rows], source=f"{run.source} {how}")
