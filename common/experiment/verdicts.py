"""The verdict rule. The band is fixed."""

from typing import Literal, get_args

RELATIVE_BAND = 0.25
POINTS_BAND = 0.1

MATCHES, BETTER, WORSE, QUOTED, NOT_RUN = "matches", "better", "worse", "quoted", "not run"
# In the sweep of open settings, for a variant that cannot be trained.
DIVERGED = "diverged"
# So that a verdict reads without colour.
SYMBOLS = {MATCHES: "●", BETTER: "▼", WORSE: "▲"}
LEGEND = (
    "● matches the paper's number, within 25 % of it or 0.1 percentage points of SOC. "
    "▼ is lower. ▲ is higher."
)

# What a number rests on, from the firmest to the weakest. docs/method.md defines each.
Basis = Literal["as-printed", "filled-in", "fitted", "departed"]
BASES: tuple[Basis, ...] = get_args(Basis)

# Points of SOC in one of each unit that measures an error in SOC.
POINTS_PER_UNIT = {"%": 1.0, "fraction": 100.0}
ERROR_METRICS = ("rmse", "mae", "max", "mse")


def in_unit(value: float, unit: str) -> float:
    """Our value in a paper's unit. We hold errors as fractions and parameters in SI units."""
    return value * 100 if unit == "%" else value


def band_around(published: float, unit: str) -> float:
    least = POINTS_BAND / POINTS_PER_UNIT[unit] if unit in POINTS_PER_UNIT else 0.0
    return max(RELATIVE_BAND * abs(published), least)


def verdict(reproduced: float, published: float, metric: str, unit: str) -> str:
    if abs(reproduced - published) <= band_around(published, unit) * (1 + 1e-9):
        return MATCHES
    return BETTER if metric in ERROR_METRICS and reproduced < published else WORSE
