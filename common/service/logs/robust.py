"""Statistics of a column that a few wild rows cannot move."""

import numpy as np

from common.measurements import Array

# A glitch lasts no more rows than this.
GLITCH_ROWS = 3
# A shorter log has too few rows to tell a glitch from a step.
FEWEST_ROWS = 10


def despiked(values: Array) -> Array:
    """The median of each row and its two neighbours. Steps and ramps stay, and lone rows go."""
    if len(values) < FEWEST_ROWS:
        return values
    before, own, after = values[:-2], values[1:-1], values[2:]
    middle = np.clip(own, np.minimum(before, after), np.maximum(before, after))
    return np.pad(middle, 1, mode="edge")


def usual(values: Array) -> float:
    """The median, which in a long log a sample of the rows gives as well."""
    return float(np.median(values[:: len(values) // 19_997 + 1]))


def sustained(values: Array) -> float:
    """The highest level that lasts longer than a glitch, or is reached in a tenth of the rows."""
    if len(values) < FEWEST_ROWS:
        return float(values.max(initial=-np.inf))
    count = len(values) - GLITCH_ROWS
    held = np.minimum.reduce([values[k : k + count] for k in range(GLITCH_ROWS + 1)])
    spread = values[:: len(values) // 10_000 + 1]
    return float(max(held.max(), np.quantile(spread, 0.9, method="lower")))


def spells(rows: Array) -> Array:
    """The (first, end) of each unbroken stretch of true values."""
    return np.flatnonzero(np.diff(np.r_[False, rows, False])).reshape(-1, 2)
