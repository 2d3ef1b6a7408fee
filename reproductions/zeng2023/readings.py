"""The readings that were tried, and the experiments behind the README's explanations."""

from dataclasses import replace
from itertools import product

import numpy as np

from common.datasets.calce_inr import LABELS
from common.datasets.sources import Data
from common.experiment.findings import Reading
from common.filters.circuit_ukf import CircuitUkf
from common.filters.identification import fit_circuit, rls_trajectory
from common.measurements import Array, Run
from common.metrics import METRICS, rmse
from reproductions.zeng2023.cases import A123, LSTM, PROPOSED, TEMPERATURES_C, UKF, Outcomes
from reproductions.zeng2023.model import RLS_SETTLING_SAMPLES, Zeng2023


def _filtered(ukf: CircuitUkf, runs: list[Run]) -> list[tuple[Run, Array]]:
    socs = ukf.run([run.measurements for run in runs], [run.soc[0] for run in runs])
    return list(zip(runs, socs, strict=True))


def readings(
    data: Data, outcomes: Outcomes, room: Zeng2023, in_order: Zeng2023, a123: Zeng2023 | None
) -> list[Reading]:
    found = [*_ukf(outcomes, room.ukf), *_label(data, room.ukf), *_rls(outcomes, room)]
    return found + _split(outcomes, in_order) + (_a123(outcomes, a123) if a123 else [])


def _ukf(outcomes: Outcomes, ukf: CircuitUkf) -> list[Reading]:
    found, dst = [], [outcomes["DST", t].run for t in TEMPERATURES_C]
    for Q in product((1e-6, 1e-5, 1e-4), (1e-6, 1e-5)):
        reading, chosen = f"Q = diag({Q[0]:g}, {Q[1]:g}), R = {ukf.noise.R:g}", ukf.noise.Q == Q
        found += [
            Reading(
                "Which UKF variances?", reading, f"UKF, {run.name}", [rmse(soc, run.soc)], chosen
            )
            for run, soc in _filtered(replace(ukf, noise=ukf.noise._replace(Q=Q)), dst)
        ]
    circuit = ukf.circuits[0]
    hot = [outcome.run for (_, t), outcome in outcomes.items() if t == 45]
    for share in (1.0, 0.85):
        scaled = replace(ukf, circuits=[replace(circuit, r1_ohm=share * circuit.r1_ohm)])
        question, reading = "How much of the error at 45 °C is R1's?", f"{share:.0%} of our R1"
        found += [
            Reading(
                question, reading, f"UKF, {run.name}", [METRICS[m](soc, run.soc)], share == 1, m
            )
            for run, soc in _filtered(scaled, hot)
            for m in ("rmse", "mae")
        ]
    return found


def _label(data: Data, ukf: CircuitUkf) -> list[Reading]:
    runs = [data.inr("DST", 0, 80, label) for label in LABELS]
    question, scored_on = "Which reference SOC?", "UKF, DST at 0 °C"
    return [
        Reading(question, label, scored_on, [rmse(soc, run.soc)], label == "nominal-start")
        for label, (run, soc) in zip(LABELS, _filtered(ukf, runs), strict=True)
    ]


def _rls(outcomes: Outcomes, room: Zeng2023) -> list[Reading]:
    r1_ohm = rls_trajectory(outcomes["DST", 25].run, room.circuit.ocv)[:, 1]
    settled = f"the mean after {RLS_SETTLING_SAMPLES} samples"
    summaries = {
        settled: r1_ohm[RLS_SETTLING_SAMPLES:].mean(),
        "the mean of all samples": np.nanmean(r1_ohm),
        "the median": np.nanmedian(r1_ohm),
        "the last estimate": r1_ohm[-1],
    }
    return [
        Reading("Which RLS estimate?", name, "DST at 25 °C", [value], name == settled, "R1", "ohm")
        for name, value in summaries.items()
    ]


def _split(outcomes: Outcomes, in_order: Zeng2023) -> list[Reading]:
    dst, fuds = outcomes["DST", 25], outcomes["FUDS", 25]
    stages = in_order.stages(dst.run.measurements, dst.estimates[UKF][0])
    rows = in_order.first.target_rows(in_order.split([dst.run])[1])
    question, scored_on = "How is DST split 70/30?", "LSTM, verification set at 25 °C"
    return [
        Reading(question, "at random", scored_on, dst.errors(LSTM, within="verification"), True),
        Reading(question, "in time order", scored_on, [rmse(stages.lstm[rows], dst.run.soc[rows])]),
        Reading(question, "at random", "LSTM, unseen FUDS at 25 °C", fuds.errors(LSTM), True),
    ]


def _a123(outcomes: Outcomes, model: Zeng2023) -> list[Reading]:
    found = []
    question = "Which A123 circuit?"
    for (profile, t), outcome in outcomes.items():
        if profile != A123:
            continue
        run, scored_on = outcome.run, f"UKF, {outcome.run.name}"
        ((_, soc),) = _filtered(replace(model.ukf, circuits=[fit_circuit([run])]), [run])
        fused = f"proposed, {run.name}"
        verified = outcome.errors(PROPOSED, within="verification")
        found += [
            Reading(
                question, "slow-test OCV and RLS at 25 °C", scored_on, outcome.errors(UKF), True
            ),
            Reading(question, f"all fitted on this run at {t} °C", scored_on, [rmse(soc, run.soc)]),
            Reading("Which A123 samples?", "the whole run", fused, outcome.errors(PROPOSED), True),
            Reading("Which A123 samples?", "the verification set", fused, verified),
        ]
    return sorted(found, key=lambda reading: reading.question)
