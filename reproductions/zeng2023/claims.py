"""The paper's statements, each as a check on our results."""

import numpy as np

from common.experiment.claims import Claim, Margin, listed, lower, percent
from common.measurements import Array
from reproductions.zeng2023.cases import (
    A123,
    A123_REFITTED,
    BASIS,
    CHARGE,
    LSTM,
    MODELS,
    PROFILES,
    PROPOSED,
    UKF,
    Outcome,
    Outcomes,
)

_NO_A123 = "the A123 files are absent"
# Section 3.2 calls the error at 0 °C unacceptable and that at 25 °C good, and names no ratio.
_FAILING_RATIO = 3


def _beats_its_parts(tests: list[Outcome]) -> tuple[list[Margin], str]:
    margins = [
        lower(o.errors(PROPOSED), o.errors(part), o.limit) for o in tests for part in (UKF, LSTM)
    ]
    means = {model: [o.errors(model).mean() for o in tests] for model in MODELS[::-1]}
    return margins, f"RMSE: {listed(means)}" if tests else _NO_A123


def _stays_under(tests: list[Outcome], bound: float) -> tuple[list[Margin], str]:
    worst = max(tests, key=lambda outcome: outcome.errors(PROPOSED).mean())
    evidence = f"the largest is {percent(worst.errors(PROPOSED))}, on {worst.run.name}"
    return [lower(o.errors(PROPOSED), bound) for o in tests], evidence


def _jumps(tests: list[Outcome], model: str) -> Array:
    """For each seed, how far the error moves from one sample to the next."""
    return np.mean([np.abs(np.diff(o.estimates[model] - o.run.soc)).mean(1) for o in tests], 0)


def _better_on_a123(outcomes: Outcomes) -> tuple[list[Margin], str]:
    """The paper does not say how it identified that cell, so both of our readings count."""
    if (A123, 25) not in outcomes:
        return [], _NO_A123
    inr, ours, refitted = (outcomes[c, 25].errors(PROPOSED) for c in ("DST", A123, A123_REFITTED))
    evidence = (
        f"RMSE on DST at 25 °C: {percent(ours)}, or {percent(refitted)} with a circuit fitted to "
        f"the run, against {percent(inr)} on the INR cell"
    )
    return [lower(ours, inr), lower(refitted, inr)], evidence


def check(outcomes: Outcomes) -> list[Claim]:
    cycles = [o for (profile, _), o in outcomes.items() if profile in PROFILES]
    unseen = [o for o in cycles if o.run.profile != "DST"]
    warm = [o for o in cycles if o.run.temperature_c]
    a123 = [o for (profile, _), o in outcomes.items() if profile == A123]
    cold, mild = (outcomes["DST", t].errors(UKF) for t in (0, 25))
    jumps, basis = {model: _jumps(unseen, model) for model in (PROPOSED, LSTM)}, BASIS[PROPOSED]
    return [
        Claim(
            "3.2",
            "A UKF with fixed 25 °C parameters fails at 0 °C",
            [lower(_FAILING_RATIO * mild, cold, exact=True)],
            f"RMSE on DST: {percent(cold)} at 0 °C and {percent(mild)} at 25 °C; we ask for "
            f"{_FAILING_RATIO} times",
            BASIS[UKF],
        ),
        Claim(
            "4.1",
            "The fused estimate beats both of its parts on each unseen run",
            *_beats_its_parts(unseen),
            basis,
            ranking=True,
        ),
        Claim(
            "4.1",
            "Fusion smooths the LSTM's jumps",
            [lower(jumps[PROPOSED], jumps[LSTM])],
            f"the error's mean step between samples: {listed(jumps)}",
            basis,
        ),
        Claim("4.2", "It beats both parts on the A123 cell too", *_beats_its_parts(a123), basis),
        Claim(
            "4.2",
            "It is more accurate on the A123 cell than on the INR cell",
            *_better_on_a123(outcomes),
            basis,
            one_of=True,
        ),
        Claim(
            "4.2",
            "It beats both parts on the slow charge",
            *_beats_its_parts([outcomes[CHARGE, 25]]),
            basis,
        ),
        Claim("5", "Its RMSE stays within 2.3 % everywhere", *_stays_under(cycles, 0.023), basis),
        Claim(
            "5", "Its RMSE stays within 1.4 % at 25 and 45 °C", *_stays_under(warm, 0.014), basis
        ),
        Claim(
            "5",
            "One update takes under 1 ms",
            [],
            "that depends on the machine, so it gets no verdict; docs/speed.md has our time",
            basis,
        ),
    ]
