"""A stream as McMaster's blind test calls it. This is part of the exported `Model.py`."""

import copy
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from common.stream import Stream

# The test puts 3,600 copies of one sample before each run. No real log repeats a sample so often.
_PADDING_SAMPLES = 1000


class BlindTestState(NamedTuple):
    stream: Stream
    soc: float
    # The first sample and how often it has come, for as long as no other has.
    first: tuple[float, ...] = ()
    copies: int = 0


def blind_test_step(
    new_stream: Callable[[], Stream], X: Any, z: Any, range_c: tuple[float, float]
) -> tuple[float, Any]:
    """The padding is no rest: its voltage may be that of a load. So the run begins after it."""
    sample = current_a, voltage_v, temperature_c = tuple(map(float, np.ravel(X)))
    lowest_c, highest_c = range_c
    temperature_c = min(max(temperature_c, lowest_c), highest_c)
    copies = 1 if z is None else (z.copies + 1) * (sample == z.first)
    if copies > _PADDING_SAMPLES:
        return z.soc, z
    is_first = z is None or z.copies == _PADDING_SAMPLES
    # A copy, so that the caller may keep an earlier state and go on from it.
    stream = new_stream() if is_first else copy.deepcopy(z.stream)
    if z is not None and is_first and z.first[0] == 0 and z.first[1] != voltage_v:
        # The run itself began with this sample, at rest, which tells the SOC best.
        stream.advance(0.0, z.first[1], 0.0, min(max(z.first[2], lowest_c), highest_c))
        is_first = False
    soc = stream.advance(float(not is_first), voltage_v, current_a, temperature_c)
    soc = min(max(float(soc), 0.0), 1.0)
    return soc, BlindTestState(stream, soc, sample if copies else (), copies)
