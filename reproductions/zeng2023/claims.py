"""The paper's statements, each as a check on our results."""

import time

import numpy as np

from common.experiment.findings import Claim
from common.measurements import Measurements
from reproductions.zeng2023.cases import (
    A123,
    CHARGE,
    LSTM,
    MODELS,
    PROFILES,
    PROPOSED,
    UKF,
    Outcome,
    Outcomes,
)
from reproductions.zeng2023.model import Zeng2023

_TIMED_SAMPLES = 1000


def _fusion_wins(claim: str, outcomes: list[Outcome]) -> Claim:
    if not outcomes:
        return Claim(claim, None, "the A123 files are absent")
    errors = np.array([[o.errors(model).mean() for model in MODELS] for o in outcomes])
    wins = errors.argmin(axis=1) == MODELS.index(PROPOSED)
    means = ", ".join(f"{m} {e:.2%}" for m, e in zip(MODELS, errors.mean(axis=0), strict=True))
    swapped = any(o.run.cell.endswith("a123") and o.run.profile != "DST" for o in outcomes)
    caveat = "; substitute data (FUDS for DST) in part" * swapped
    evidence = f"lowest RMSE in {wins.sum()} of {len(wins)} runs; mean {means}{caveat}"
    return Claim(claim, bool(wins.all()), evidence)


def _stays_under(claim: str, outcomes: list[Outcome], limit: float) -> Claim:
    worst = max(outcomes, key=lambda outcome: outcome.errors(PROPOSED).mean())
    error = worst.errors(PROPOSED).mean()
    return Claim(
        claim, bool(error <= limit), f"the largest RMSE is {error:.2%}, on {worst.run.name}"
    )


def update_time_s(model: Zeng2023, log: Measurements) -> float:
    """The median time of one step of the whole method."""
    stream, times_s = model.stream(), []
    for sample in zip(log.time_s, log.voltage_v, log.current_a, log.temperature_c, strict=True):
        started = time.perf_counter()
        stream.step(*sample)
        times_s.append(time.perf_counter() - started)
    return float(np.median(times_s))


def check(outcomes: Outcomes, room: Zeng2023) -> list[Claim]:
    cycles = [o for (profile, _), o in outcomes.items() if profile in PROFILES]
    unseen = [o for o in cycles if o.run.profile != "DST"]
    warm = [o for o in cycles if o.run.temperature_c]
    cold, mild = (outcomes["DST", t].errors(UKF)[0] for t in (0, 25))
    jumps = {
        model: np.mean([np.abs(np.diff(o.estimates[model] - o.run.soc)).mean() for o in unseen])
        for model in (LSTM, PROPOSED)
    }
    step_s = update_time_s(room, cycles[0].run.measurements[:_TIMED_SAMPLES])
    return [
        _fusion_wins("The fused estimate beats both of its parts on unseen profiles", unseen),
        _stays_under("Its RMSE stays within 2.3 % at all temperatures", cycles, 0.023),
        _stays_under("Its RMSE stays within 1.4 % at 25 and 45 °C", warm, 0.014),
        Claim(
            "A UKF with fixed 25 °C parameters fails at 0 °C",
            bool(cold > 3 * mild),
            f"RMSE on DST is {cold:.2%} at 0 °C and {mild:.2%} at 25 °C (our limit: three times)",
        ),
        Claim(
            "Fusion smooths the LSTM's jumps",
            bool(jumps[PROPOSED] < jumps[LSTM]),
            f"the error moves {100 * jumps[PROPOSED]:.3f} points from sample to sample, against "
            f"{100 * jumps[LSTM]:.3f}",
        ),
        _fusion_wins(
            "It also wins on the A123 cell, on the run it was trained on",
            [o for (profile, _), o in outcomes.items() if profile == A123],
        ),
        _fusion_wins(
            "It also wins on the slow charge that it was trained on", [outcomes[CHARGE, 25]]
        ),
        Claim(
            "One update takes under 1 ms",
            step_s < 1e-3,
            f"the median of {_TIMED_SAMPLES} streamed samples is {1000 * step_s:.2f} ms on the "
            "machine in run.json",
        ),
    ]
