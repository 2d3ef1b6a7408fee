"""What the tables leave open: the filter's settings, the circuit and the splits."""

from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from common.circuits.one_rc_batch import filter_logs
from common.circuits.one_rc_fit import rls_trajectory
from common.circuits.one_rc_ukf import CircuitUkf
from common.datasets.labels import LABELS
from common.experiment.findings import Findings, Tried
from common.experiment.gains import Published
from common.experiment.predictions import Predictions
from common.experiment.sweep import sweep
from common.experiment.variants import Scorer, Scores, Variant
from common.measurements import Run
from reproductions.zeng2023.experiment import (
    A123,
    A123_OTHER_Q,
    A123_REFITTED,
    DST_OTHER_Q,
    LSTM,
    PROFILES,
    PROPOSED,
    TEMPERATURES_C,
    UKF,
    Reproduction,
    limit_of,
    three_methods,
)
from reproductions.zeng2023.model import Zeng2023
from reproductions.zeng2023.settings import A123_Q

# In one variant the UKF runs on the paper's circuit in place of ours.
_TABLE_2: dict[str, Any] = {"r0_ohm": 0.0715, "r1_ohm": 0.0223, "c1_f": 996.2}


def _swept(paper: Reproduction, seed: int) -> list[Variant]:
    def errors(t: int, model: Zeng2023) -> Scores:
        tests = [three_methods([model], paper.runs[profile, t]) for profile in PROFILES[1:]]
        return {
            m: {each[m].run.name: each[m].errors()[0] for each in tests} for m in (LSTM, PROPOSED)
        }

    jobs = paper.jobs()
    return [
        Variant(replace(jobs["DST", t, 0], seed=seed), partial(errors, t)) for t in TEMPERATURES_C
    ]


def open_settings(paper: Reproduction, score: Scorer) -> Findings:
    published = Published(PROPOSED, LSTM, {"table": 4})
    return sweep(paper, score, _swept, published, "on Table 4's unseen profiles")


def _filtered(ukf: CircuitUkf, runs: list[Run]) -> list[Predictions]:
    socs = filter_logs(ukf, [run.measurements for run in runs], [run.soc[0] for run in runs])
    return [Predictions({run: soc[None]}) for run, soc in zip(runs, socs, strict=True)]


def other_variances(paper: Reproduction, _: Scorer) -> Findings:
    found = []
    for cell, temperatures_c in (("DST", TEMPERATURES_C), (A123, (25,))):
        if (cell, 25) not in paper.runs:
            continue
        ukf, runs = paper.models[cell, 25, 0].ukf, [paper.runs[cell, t] for t in temperatures_c]
        soc_q, rc_q = ukf.noise.Q
        qs = [(float(f"1e{power}"), rc_q) for power in range(-9, -3)] + [(soc_q, 10 * rc_q)]
        noises = [ukf.noise._replace(Q=Q) for Q in qs]
        for noise in noises + [ukf.noise._replace(R=R) for R in (1e-3, 1e-1)]:
            name = f"Q = diag({noise.Q[0]:g}, {noise.Q[1]:g}), R = {noise.R:g}"
            found += [
                Tried(
                    "Which UKF variances?",
                    name,
                    f"UKF, {f.run.name}",
                    f.errors(),
                    noise == ukf.noise,
                )
                for f in _filtered(replace(ukf, noise=noise), runs)
            ]
    ukf, unseen = paper.models["DST", 25, 0].ukf, product(PROFILES[1:], TEMPERATURES_C)
    better = replace(ukf, noise=ukf.noise._replace(Q=A123_Q))
    error = np.mean([f.errors() for f in _filtered(better, [paper.runs[test] for test in unseen])])
    found.append(Tried("Which UKF variances?", "the A123 cell's Q", "UKF, Table 4", [float(error)]))
    return Findings(tried=found)


def other_circuits(paper: Reproduction, _: Scorer) -> Findings:
    room = paper.models["DST", 25, 0]
    ours = [paper.predictions(*test)[UKF] for test in product(PROFILES, TEMPERATURES_C)]
    theirs = replace(room.ukf, circuits=[replace(room.circuit, **_TABLE_2)])
    circuits = {"our RLS": ours, "Table 2's": _filtered(theirs, [each.run for each in ours])}
    found = [
        Tried("Which circuit?", name, f"UKF, {f.run.name}", f.errors(metric), tests is ours, metric)
        for name, tests in circuits.items()
        for f, metric in product(tests, ("rmse", "mae"))
    ]
    r1_ohm = rls_trajectory(paper.runs["DST", 25], room.circuit.ocv)[:, 1]
    settled = f"the mean after {room.settings.settling_samples} samples"
    summaries = {
        settled: r1_ohm[room.settings.settling_samples :].mean(),
        "the mean of all samples": np.nanmean(r1_ohm),
        "the median": np.nanmedian(r1_ohm),
        "the last estimate": r1_ohm[-1],
    }
    found += [
        Tried("Which RLS estimate?", name, "DST at 25 °C", [value], name == settled, "R1", "ohm")
        for name, value in summaries.items()
    ]
    return Findings(tried=found)


def other_labels(paper: Reproduction, _: Scorer) -> Findings:
    runs = [paper.data.inr("DST", 0, 80, label) for label in LABELS]
    found = [
        Tried(
            "Which reference SOC?",
            label,
            "UKF, DST at 0 °C",
            f.errors(),
            label == paper.setup.label,
        )
        for label, f in zip(LABELS, _filtered(paper.models["DST", 25, 0].ukf, runs), strict=True)
    ]
    return Findings(tried=found)


def the_a123_cell(paper: Reproduction, _: Scorer) -> Findings:
    def add(question: str, name: str, model: str, each: Predictions, is_ours: bool) -> None:
        on, limit = f"{model}, {each.run.name}", limit_of(each.run)
        found.append(Tried(question, name, on, each.errors(), is_ours, conditions=limit))

    inr, a123 = "the INR cell's Q", "the A123 cell's Q"
    qs = {"DST": inr, DST_OTHER_Q: a123, A123: a123, A123_OTHER_Q: inr}
    circuits = {
        A123: "slow-test OCV and RLS at 25 °C",
        A123_REFITTED: "all fitted to the run, with the INR cell's Q",
    }
    found: list[Tried] = []
    for test, t in dict.fromkeys(job[:2] for job in paper.jobs()):
        methods = paper.predictions(test, t)
        if test in qs:
            add("Which cell's Q?", qs[test], PROPOSED, methods[PROPOSED], test in ("DST", A123))
        for model in (UKF, PROPOSED) if test in circuits else ():
            add("Which A123 circuit?", circuits[test], model, methods[model], test == A123)
        if test == A123:
            add("Which A123 samples?", "the whole run", PROPOSED, methods[PROPOSED], True)
            verified = paper.within(PROPOSED, A123, t, "verification")
            add("Which A123 samples?", "the verification set", PROPOSED, verified, False)
    return Findings(tried=sorted(found, key=lambda each: each.question))


STUDIES = open_settings, other_variances, other_circuits, other_labels, the_a123_cell
