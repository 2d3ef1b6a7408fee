"""The paper's statements, each as a check on our results."""

from typing import Any

import numpy as np

from common.experiment.claims import Claim, Margin, compared, listed, lower, percent
from common.experiment.findings import Findings
from common.experiment.predictions import Predictions
from common.measurements import Array
from reproductions.zeng2023.experiment import (
    A123,
    A123_OTHER_Q,
    BASIS,
    CHARGE,
    DST_OTHER_Q,
    LSTM,
    PROFILES,
    PROPOSED,
    UKF,
    Reproduction,
    limit_of,
)

_NO_A123 = "the A123 files are absent"
# Section 3.2 calls the error at 0 °C unacceptable and that at 25 °C good, and names no ratio.
_FAILING_RATIO = 3
# For each test, the three methods' estimates.
Tests = list[dict[str, Predictions]]


def _beats_its_parts(section: str, where: str, tests: Tests, table: str = "") -> dict[str, Claim]:
    """A model is trained for each temperature. With a `table`, this is the paper's ranking."""
    claims, limit = {}, max((limit_of(test[UKF].run) for test in tests), default="")
    for part in (UKF, LSTM):
        errors = [
            (t[part].run.temperature_c, t[PROPOSED].errors(), t[part].errors()) for t in tests
        ]
        rows = {"table": table} if table else None
        gain: Any = compared(PROPOSED, part, errors, rows, limit) if tests else ([], _NO_A123)
        words = f"The fused estimate beats the {part} {where}"
        claims[f"beats {part} {where}"] = Claim(
            section, words, gain[0], gain[1], BASIS[PROPOSED], bool(table)
        )
    return claims


def _stays_under(tests: Tests, bound: float) -> tuple[list[Margin], str]:
    worst = max((test[PROPOSED] for test in tests), key=lambda found: found.errors().mean())
    evidence = f"the largest is {percent(worst.errors())}, on {worst.run.name}"
    return [lower(test[PROPOSED].errors(), bound) for test in tests], evidence


def _jumps(tests: Tests, model: str) -> Array:
    """For each seed, how far the error moves from one sample to the next."""
    return np.mean([np.abs(np.diff(t[model].soc - t[model].run.soc)).mean(1) for t in tests], 0)


def _better_on_a123(paper: Reproduction) -> tuple[list[Margin], str]:
    """The paper gives no Q for either cell, so each way to treat the two alike counts."""
    if (A123, 25) not in paper.runs:
        return [], _NO_A123
    pairs = {
        "each with its own Q": (A123, "DST"),
        "both with the INR cell's Q": (A123_OTHER_Q, "DST"),
        "both with the A123 cell's Q": (A123, DST_OTHER_Q),
    }
    errors = {
        h: [paper.predictions(c, 25)[PROPOSED].errors() for c in two] for h, two in pairs.items()
    }
    each = "; ".join(f"{percent(a)} against {percent(b)}, {how}" for how, (a, b) in errors.items())
    evidence = f"it depends on Q, which the paper does not give. RMSE on DST at 25 °C: {each}"
    return [lower(a123, inr) for a123, inr in errors.values()], evidence


def findings(paper: Reproduction) -> Findings:
    def tests(*names: str) -> Tests:
        return [paper.predictions(name, t) for name, t in paper.runs if name in names]

    cycles, unseen, basis = tests(*PROFILES), tests(*PROFILES[1:]), BASIS[PROPOSED]
    warm = [test for test in cycles if test[UKF].run.temperature_c]
    cold, mild = (paper.predictions("DST", t)[UKF].errors() for t in (0, 25))
    jumps = {model: _jumps(unseen, model) for model in (PROPOSED, LSTM)}
    claims = {
        "rmse bound": Claim(
            "abstract",
            "The fused RMSE stays within 2.3 % on each profile at 0, 25 and 45 °C",
            *_stays_under(cycles, 0.023),
            basis,
        ),
        "UKF fails in the cold": Claim(
            "3.2",
            "A UKF with fixed 25 °C parameters fails at 0 °C",
            [lower(_FAILING_RATIO * mild, cold, exact=True)],
            f"RMSE on DST: {percent(cold)} at 0 °C and {percent(mild)} at 25 °C; we count "
            f"{_FAILING_RATIO} times the error as failing",
            BASIS[UKF],
        ),
        **_beats_its_parts("4.1", "on unseen profiles", unseen, table="4"),
        "smoother": Claim(
            "4.1",
            "Fusion smooths the LSTM's jumps",
            [lower(jumps[PROPOSED], jumps[LSTM])],
            f"the error's mean step between samples: {listed(jumps)}",
            basis,
        ),
        **_beats_its_parts("4.2", "on the A123 cell", tests(A123)),
        "better on A123": Claim(
            "4.2",
            "Fusion is more accurate on the A123 cell than on the INR cell",
            *_better_on_a123(paper),
            basis,
            one_of=True,
        ),
        **_beats_its_parts("4.2", "on the slow charge", tests(CHARGE)),
        "warm bound": Claim(
            "5", "Its RMSE stays within 1.4 % at 25 and 45 °C", *_stays_under(warm, 0.014), basis
        ),
        "speed": Claim(
            "5",
            "One update takes under 1 ms",
            [],
            "that depends on the machine, so it gets no verdict; docs/speed.md has our time",
            basis,
        ),
    }
    return Findings(claims=claims)
