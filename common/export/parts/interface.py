"""The function that McMaster's blind test calls."""

import copy
from typing import Any

import numpy as np

from common.export.parts.basics import Named


def run_sample(K: Named, advance: Any, X: Any, z: Named) -> Any:
    current_a, voltage_v, temperature_c = map(float, np.ravel(X))
    # A copy, so that the caller may keep an earlier state and go on from it.
    z = {"seen": 0, "previous_a": 0.0} if z is None else copy.deepcopy(z)
    soc = advance(K, z, float(z["seen"] > 0), voltage_v, current_a, temperature_c)
    z.update(seen=z["seen"] + 1, previous_a=current_a)
    return float(np.clip(soc, 0, 1)), z
