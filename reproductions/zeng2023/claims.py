"""The paper's statements, each as a check on our results."""

import numpy as np

from common.experiment.claims import Claim, Margin, compared, listed, lower, percent
from common.measurements import Array
from reproductions.zeng2023.cases import (
    A123,
    A123_OTHER_Q,
    BASIS,
    CHARGE,
    DST_OTHER_Q,
    LSTM,
    PROFILES,
    PROPOSED,
    UKF,
    Outcome,
    Outcomes,
)

_NO_A123 = "the A123 files are absent"
# Section 3.2 calls the error at 0 °C unacceptable and that at 25 °C good, and names no ratio.
_FAILING_RATIO = 3


def _beats_its_parts(
    section: str, where: str, tests: list[Outcome], table: str = ""
) -> list[Claim]:
    """A model is trained for each temperature. With a `table`, this is the paper's ranking."""
    claims = []
    for part in (UKF, LSTM):
        words, basis = f"The fused estimate beats the {part} {where}", BASIS[PROPOSED]
        errors = [(o.run.temperature_c, o.errors(PROPOSED), o.errors(part)) for o in tests]
        rows, limit = {"table": table} if table else None, max((o.limit for o in tests), default="")
        claims.append(
            Claim(
                section, words, *compared(PROPOSED, part, errors, rows, limit), basis, bool(table)
            )
            if tests
            else Claim(section, words, [], _NO_A123, basis)
        )
    return claims


def _stays_under(tests: list[Outcome], bound: float) -> tuple[list[Margin], str]:
    worst = max(tests, key=lambda outcome: outcome.errors(PROPOSED).mean())
    evidence = f"the largest is {percent(worst.errors(PROPOSED))}, on {worst.run.name}"
    return [lower(o.errors(PROPOSED), bound) for o in tests], evidence


def _jumps(tests: list[Outcome], model: str) -> Array:
    """For each seed, how far the error moves from one sample to the next."""
    return np.mean([np.abs(np.diff(o.estimates[model] - o.run.soc)).mean(1) for o in tests], 0)


def _better_on_a123(outcomes: Outcomes) -> tuple[list[Margin], str]:
    """The paper gives no Q for either cell, so each way to treat the two alike counts."""
    if (A123, 25) not in outcomes:
        return [], _NO_A123
    pairs = {
        "each with its own Q": (A123, "DST"),
        "both with the INR cell's Q": (A123_OTHER_Q, "DST"),
        "both with the A123 cell's Q": (A123, DST_OTHER_Q),
    }
    errors = {how: [outcomes[c, 25].errors(PROPOSED) for c in two] for how, two in pairs.items()}
    each = "; ".join(f"{percent(a)} against {percent(b)}, {how}" for how, (a, b) in errors.items())
    evidence = f"it depends on Q, which the paper does not give. RMSE on DST at 25 °C: {each}"
    return [lower(a123, inr) for a123, inr in errors.values()], evidence


def check(outcomes: Outcomes) -> list[Claim]:
    cycles = [o for (profile, _), o in outcomes.items() if profile in PROFILES]
    unseen = [o for o in cycles if o.run.profile != "DST"]
    warm = [o for o in cycles if o.run.temperature_c]
    a123 = [o for (profile, _), o in outcomes.items() if profile == A123]
    cold, mild = (outcomes["DST", t].errors(UKF) for t in (0, 25))
    jumps, basis = {model: _jumps(unseen, model) for model in (PROPOSED, LSTM)}, BASIS[PROPOSED]
    return [
        Claim(
            "abstract",
            "Its RMSE stays within 2.3 % on each profile at 0, 25 and 45 °C",
            *_stays_under(cycles, 0.023),
            basis,
        ),
        Claim(
            "3.2",
            "A UKF with fixed 25 °C parameters fails at 0 °C",
            [lower(_FAILING_RATIO * mild, cold, exact=True)],
            f"RMSE on DST: {percent(cold)} at 0 °C and {percent(mild)} at 25 °C; we ask for "
            f"{_FAILING_RATIO} times",
            BASIS[UKF],
        ),
        *_beats_its_parts("4.1", "on unseen profiles", unseen, table="4"),
        Claim(
            "4.1",
            "Fusion smooths the LSTM's jumps",
            [lower(jumps[PROPOSED], jumps[LSTM])],
            f"the error's mean step between samples: {listed(jumps)}",
            basis,
        ),
        *_beats_its_parts("4.2", "on the A123 cell", a123),
        Claim(
            "4.2",
            "It is more accurate on the A123 cell than on the INR cell",
            *_better_on_a123(outcomes),
            basis,
            one_of=True,
        ),
        *_beats_its_parts("4.2", "on the slow charge", [outcomes[CHARGE, 25]]),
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
