"""A stream as McMaster's blind test calls it. This is part of the exported `Model.py`."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from common.stream import Stream


def blind_test_step(new_stream: Callable[[], Stream], X: Any, z: Any) -> tuple[float, Any]:
    current_a, voltage_v, temperature_c = map(float, np.ravel(X))
    # A copy, so that the caller may keep an earlier state and go on from it.
    stream = new_stream() if z is None else copy.deepcopy(z)
    soc = stream.advance(float(z is not None), voltage_v, current_a, temperature_c)
    return min(max(float(soc), 0.0), 1.0), stream
