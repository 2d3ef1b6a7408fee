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
from common.datasets.sources import Data
from common.experiment.findings import Reading
from common.measurements import Array, Run
from common.metrics import METRICS, rmse
from reproductions.zeng2023.cases import (
    A123,
    A123_OTHER_Q,
    A123_REFITTED,
    DST_OTHER_Q,
    PROFILES,
    PROPOSED,
    TEMPERATURES_C,
    UKF,
    Outcomes,
)
from reproductions.zeng2023.model import Zeng2023

# Table 2's R0, R1 and C1. In one reading they are the UKF's settings.
_PRINTED_CIRCUIT: dict[str, Any] = {"r0_ohm": 0.0715, "r1_ohm": 0.0223, "c1_f": 996.2}


def _filtered(ukf: CircuitUkf, runs: list[Run]) -> list[tuple[Run, Array]]:
    socs = filter_logs(ukf, [run.measurements for run in runs], [run.soc[0] for run in runs])
    return list(zip(runs, socs, strict=True))


def tried(data: Data, outcomes: Outcomes, room: Zeng2023, a123: Zeng2023 | None) -> list[Reading]:
    found = _variances([outcomes["DST", t].run for t in TEMPERATURES_C], room.ukf)
    found += _variances([outcomes[A123, 25].run], a123.ukf) if a123 else []
    found += [*_circuits(outcomes, room.ukf), *_label(data, room.ukf), *_rls(outcomes, room)]
    return found + _a123(outcomes) + _each_q(outcomes)


def _variances(runs: list[Run], ukf: CircuitUkf) -> list[Reading]:
    found, (soc_q, rc_q) = [], ukf.noise.Q
    qs = [(float(f"1e{power}"), rc_q) for power in range(-9, -3)] + [(soc_q, 10 * rc_q)]
    noises = [ukf.noise._replace(Q=Q) for Q in qs]
    for noise in noises + [ukf.noise._replace(R=R) for R in (1e-3, 1e-1)]:
        reading = f"Q = diag({noise.Q[0]:g}, {noise.Q[1]:g}), R = {noise.R:g}"
        question, chosen = "Which UKF variances?", noise == ukf.noise
        found += [
            Reading(question, reading, f"UKF, {run.name}", [rmse(soc, run.soc)], chosen)
            for run, soc in _filtered(replace(ukf, noise=noise), runs)
        ]
    return found


def _each_q(outcomes: Outcomes) -> list[Reading]:
    inr, a123 = "the INR cell's Q", "the A123 cell's Q"
    readings = {"DST": inr, DST_OTHER_Q: a123, A123: a123, A123_OTHER_Q: inr}
    return [
        Reading(
            "Which cell's Q?",
            readings[name],
            f"{PROPOSED}, {outcome.run.name}",
            outcome.errors(PROPOSED),
            name in ("DST", A123),
            conditions=outcome.limit,
        )
        for (name, _), outcome in outcomes.items()
        if name in readings
    ]


def _circuits(outcomes: Outcomes, ukf: CircuitUkf) -> list[Reading]:
    ours = [outcome for (profile, _), outcome in outcomes.items() if profile in PROFILES]
    printed = replace(ukf, circuits=[replace(ukf.circuits[0], **_PRINTED_CIRCUIT)])
    estimates = {
        "our RLS": [(outcome.run, outcome.estimates[UKF][0]) for outcome in ours],
        "Table 2's": _filtered(printed, [outcome.run for outcome in ours]),
    }
    return [
        Reading(
            "Which circuit?",
            reading,
            f"UKF, {run.name}",
            [METRICS[metric](soc, run.soc)],
            reading == "our RLS",
            metric,
        )
        for reading, pairs in estimates.items()
        for (run, soc), metric in product(pairs, ("rmse", "mae"))
    ]


def _label(data: Data, ukf: CircuitUkf) -> list[Reading]:
    runs = [data.inr("DST", 0, 80, label) for label in LABELS]
    question, scored_on = "Which reference SOC?", "UKF, DST at 0 °C"
    return [
        Reading(question, label, scored_on, [rmse(soc, run.soc)], label == "nominal-start")
        for label, (run, soc) in zip(LABELS, _filtered(ukf, runs), strict=True)
    ]


def _rls(outcomes: Outcomes, room: Zeng2023) -> list[Reading]:
    r1_ohm = rls_trajectory(outcomes["DST", 25].run, room.circuit.ocv)[:, 1]
    settled = f"the mean after {room.settings.settling_samples} samples"
    summaries = {
        settled: r1_ohm[room.settings.settling_samples :].mean(),
        "the mean of all samples": np.nanmean(r1_ohm),
        "the median": np.nanmedian(r1_ohm),
        "the last estimate": r1_ohm[-1],
    }
    return [
        Reading("Which RLS estimate?", name, "DST at 25 °C", [value], name == settled, "R1", "ohm")
        for name, value in summaries.items()
    ]


def _a123(outcomes: Outcomes) -> list[Reading]:
    circuits = {
        A123: "slow-test OCV and RLS at 25 °C",
        A123_REFITTED: "all fitted to the run, with the INR cell's Q",
    }
    found = []
    for (profile, _), outcome in outcomes.items():
        if profile not in circuits:
            continue
        reading = partial(Reading, conditions=outcome.limit)
        for model in (UKF, PROPOSED):
            scored_on, errors = f"{model}, {outcome.run.name}", outcome.errors(model)
            found.append(
                reading(
                    "Which A123 circuit?", circuits[profile], scored_on, errors, profile == A123
                )
            )
        if profile == A123:
            verified = outcome.errors(PROPOSED, within="verification")
            found.append(reading("Which A123 samples?", "the whole run", scored_on, errors, True))
            found.append(
                reading("Which A123 samples?", "the verification set", scored_on, verified)
            )
    return sorted(found, key=lambda reading: reading.question)
