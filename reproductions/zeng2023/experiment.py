"""Tables 2 to 4, the A123 cell and the slow charge. Each model trains on one DST run."""

from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any, ClassVar

import numpy as np

from common.circuits.one_rc_fit import rls_trajectory
from common.datasets.sources import a123_workbook
from common.experiment.base import Experiment, Retraining
from common.experiment.findings import Contest, Findings, Headline, Score, Where
from common.experiment.gains import Published
from common.experiment.side_jobs import Scores, SideJob
from common.experiment.tables import Layout
from common.measurements import Run
from common.metrics import rmse
from common.sweeps.job import Job
from reproductions.zeng2023 import claims, figures, studies
from reproductions.zeng2023.cases import (
    A123,
    A123_OTHER_Q,
    A123_REFITTED,
    A123_TEMPERATURES_C,
    BASIS,
    CHARGE,
    DST_OTHER_Q,
    LSTM,
    MODELS,
    PROFILES,
    PROPOSED,
    TEMPERATURES_C,
    UKF,
    Outcome,
    Outcomes,
)
from reproductions.zeng2023.model import Stages, Zeng2023, ukf_soc
from reproductions.zeng2023.settings import (
    A123_Q,
    CHARGE_NOISE_A,
    CHARGE_NOISE_V,
    CHARGE_PERIOD_S,
    START_PERCENT,
    Settings,
    Setup,
)

QUICK_EPOCHS = 6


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
        "Mean RMSE on two unseen profiles at three temperatures",
        {"table": "4", "model": PROPOSED, "metric": "rmse"},
    )
    default_seeds = 5
    layouts = (
        Layout("2", "the circuit, identified on DST at 25 °C", ("model",), ("metric",)),
        Layout("3", "errors on DST", ("temperature_c", "test", "model"), ("metric",)),
        Layout("4", "errors on other profiles", ("test", "temperature_c"), ("metric", "model")),
        Layout("text", "the A123 cell", ("model", "temperature_c"), ("metric",)),
    )
    uses_a123 = True
    setup_type = Setup
    fixed_in_tables: ClassVar = {"ocv": "each cell has the curve that the paper gives it"}
    contest = Contest(Published(PROPOSED, LSTM, {"table": 4}), "on Table 4's unseen profiles")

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

    def contest_jobs(self, seed: int) -> list[SideJob]:
        def test_errors(t: int, model: Zeng2023) -> Scores:
            tests = [self.runs[profile, t] for profile in PROFILES[1:]]
            stages = {run: _stages([model], run)[0] for run in tests}
            return {
                LSTM: {run.name: rmse(each.lstm, run.soc) for run, each in stages.items()},
                PROPOSED: {run.name: rmse(each.proposed, run.soc) for run, each in stages.items()},
            }

        jobs = self.jobs()
        return [
            SideJob(replace(jobs["DST", t, 0], seed=seed), partial(test_errors, t))
            for t in TEMPERATURES_C
        ]

    def jobs(self) -> dict[tuple[str, int, int], Job]:
        """By (training profile, temperature, seed). One circuit serves all temperatures."""
        jobs = {}
        for ((profile, t), run), seed in product(self.runs.items(), self.seeds):
            inr_q, calibration = self.settings, [self.runs["DST", 25]]
            if profile == A123:
                inr_q, calibration = replace(inr_q, ocv="slow-legs"), self.a123_calibration
            a123_q = self._settings(Q=A123_Q, ocv=inr_q.ocv)
            versions = {
                "DST": {"DST": inr_q} | ({DST_OTHER_Q: a123_q} if t == 25 else {}),
                A123: {A123: a123_q} | ({A123_OTHER_Q: inr_q} if t in (0, 25) else {}),
                CHARGE: {CHARGE: inr_q},
            }
            for name, settings in versions.get(profile, {}).items():
                job = Job(f"{name}-{t}C", Zeng2023, settings, seed, [run], calibration)
                jobs[name, t, seed] = job
            if profile == A123 and (seed == 0 or t == 25):
                name, settings = f"{A123_REFITTED}-{t}C", replace(inr_q, ocv="fitted")
                jobs[A123_REFITTED, t, seed] = Job(name, Zeng2023, settings, seed, [run])
        return jobs

    def _outcomes(self, models: dict[Any, Zeng2023]) -> Outcomes:
        trained = {name[:2]: job.runs[0] for name, job in self.jobs().items()}
        tested = self.runs | trained

        def run_case(name: tuple[str, int]) -> Outcome:
            (profile, t), run = name, tested[name]
            trained_on = "DST" if profile in PROFILES else profile
            seeds = [model for key, model in models.items() if key[:2] == (trained_on, t)]
            stages: Any = np.array(_stages(seeds, run))
            estimates = {UKF: stages[:1, 0], LSTM: stages[:, 1], PROPOSED: stages[:, 2]}
            rows = [map(model.first.target_rows, model.split([run])) for model in seeds]
            training, verification = map(list, zip(*rows, strict=True))
            return Outcome(run, estimates, {"training": training, "verification": verification})

        return self.side_by_side(run_case, tested)

    def evaluate(self, models: dict[Any, Zeng2023]) -> Findings:
        outcomes, room = self._outcomes(models), models["DST", 25, 0]
        return Findings(
            self._scores(outcomes, room),
            claims.check(outcomes),
            studies.tried(self.data, outcomes, room, models.get((A123, 25, 0)))
            if self.has_usual_settings
            else [],
            partial(figures.draw, outcomes),
        )

    def _scores(self, outcomes: Outcomes, room: Zeng2023) -> list[Score]:
        circuit = room.circuit
        elements = {"R0": circuit.r0_ohm, "R1": circuit.r1_ohm, "C1": circuit.c1_f}
        # Section 3.1's plain mean, with the first samples left in.
        means = np.nanmean(rls_trajectory(self.runs["DST", 25], circuit.ocv), axis=0)
        scores = [
            Score(Where("2", "RLS", "DST", "", 25, name), [value], "fitted", as_printed=[mean])
            for (name, value), mean in zip(elements.items(), means, strict=True)
        ]
        for model, t, metric in product(MODELS, TEMPERATURES_C, ("mae", "rmse")):
            epochs = None if model == UKF else self.settings.epochs
            for within in ("",) if model == UKF else ("training", "verification"):
                where = Where(
                    "3", model, "DST", f"DST {within} set" if within else "DST", t, metric
                )
                errors = outcomes["DST", t].errors(model, metric, within)
                scores.append(Score(where, errors, BASIS[model], epochs))
            for test in PROFILES[1:]:
                errors = outcomes[test, t].errors(model, metric)
                scores.append(
                    Score(Where("4", model, "DST", test, t, metric), errors, BASIS[model], epochs)
                )
        for model, t in product(MODELS, A123_TEMPERATURES_C):
            where = Where("text", model, "A123 DST", "A123 DST", t, "rmse")
            absent = f"{a123_workbook('DST', t)} is absent"
            if (A123, t) not in outcomes:
                note = f"needs {a123_workbook('DST', t)} and {a123_workbook('OCV-charge', 25)}"
                scores.append(Score(where, [], BASIS[model], note=note))
                continue
            outcome, epochs = outcomes[A123, t], None if model == UKF else self.settings.epochs
            substitute = bool(outcome.limit)
            note = f"FUDS in place of DST, since {absent}" if substitute else ""
            scores.append(
                Score(where, outcome.errors(model), BASIS[model], epochs, None, substitute, note)
            )
        return scores

    def trial(self) -> Retraining:
        return Retraining(self.contest_jobs(0), PROPOSED)


def _stages(seeds: list[Zeng2023], run: Run) -> list[Stages]:
    """The UKF has no seed, so it runs once for all."""
    start = run.soc[0] if seeds[0].settings.known_start else None
    filtered = ukf_soc(seeds[0].ukf, run.measurements, start)
    return [model.stages(run.measurements, filtered) for model in seeds]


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
