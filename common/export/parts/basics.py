"""What all parts share."""

from typing import Any

import numpy as np

# Arrays or numbers by name: the constants `K`, and the state `z`.
Named = Any


def soc_of_charge(K: Named, current_a: float, interval_s: float) -> Any:
    return current_a * interval_s / (3600 * K["capacity_ah"])


def dense(w: Any, x: Any) -> Any:
    """The bias is the last row of `w`."""
    return x @ w[:-1] + w[-1]


def sigmoid(x: Any) -> Any:
    return (1 + np.tanh(x / 2)) / 2
