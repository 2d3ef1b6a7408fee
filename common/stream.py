"""Estimating one sample at a time."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, Self

import numpy as np

from common.measurements import Array, Measurements
from common.support.errors import InputError
from common.support.status import Status

_CHUNK_SAMPLES = 2048


class Shared:
    """Part of a model, which never changes. A copy of a stream need not copy it."""

    def __deepcopy__(self, _: Any) -> Self:
        return self


class Constants(Shared, SimpleNamespace):
    """All the numbers of a trained model, by the names that its C has too."""


def chunks(log: Measurements) -> list[Array]:
    """The log in pieces that keep memory level, each with the rows interval, V, I and T."""
    table = np.stack([log.intervals_s(), log.voltage_v, log.current_a, log.temperature_c])
    return np.split(table, range(_CHUNK_SAMPLES, len(log), _CHUNK_SAMPLES), axis=1)


class Stream(ABC):
    """Estimates one sample at a time, in constant memory."""

    # Why the latest estimate should be doubted, for a method that can tell.
    status = Status(0)
    needs_temperature = True
    # For a pack's model: what turns the pack's voltage into a cell's.
    cell_v: Callable[[float], float] = float
    # A network is not asked about a temperature beyond those that it has learnt.
    temperature_range_c = (-math.inf, math.inf)
    _previous_time_s: float | None = None

    def step(
        self, time_s: float, voltage_v: float, current_a: float, temperature_c: float
    ) -> float:
        """The SOC at this sample. A refused sample leaves the stream as it was."""
        needed_c = temperature_c if self.needs_temperature else 0.0
        if not math.isfinite(time_s + voltage_v + current_a + needed_c):
            raise InputError(f"The sample at {time_s} s holds a value that is not finite.")
        interval_s = 0.0 if self._previous_time_s is None else time_s - self._previous_time_s
        if interval_s < 0:
            raise InputError(f"Time runs backwards, from {self._previous_time_s} to {time_s} s.")
        self._previous_time_s = time_s
        lowest_c, highest_c = self.temperature_range_c
        held_c = min(max(temperature_c, lowest_c), highest_c)
        return float(self.advance(interval_s, float(self.cell_v(voltage_v)), current_a, held_c))

    def follow(self, log: Measurements) -> Array:
        """The SOC of each sample of a whole log, for a stream that has seen none."""
        held_c = np.clip(log.temperature_c, *self.temperature_range_c)
        columns = log.intervals_s(), log.voltage_v, log.current_a, held_c
        return np.array(list(map(self.advance, *(column.tolist() for column in columns))))

    @abstractmethod
    def advance(
        self, interval_s: float, voltage_v: float, current_a: float, temperature_c: float
    ) -> float:
        """`step` for a sample that has been checked. The first one's interval is 0."""


class ChunkedStream(Stream):
    """A stream whose arithmetic takes any number of samples at once, and so serves whole logs."""

    @abstractmethod
    def run(
        self, interval_s: Array, voltage_v: Array, current_a: Array, temperature_c: Array
    ) -> Array: ...

    def advance(
        self, interval_s: float, voltage_v: float, current_a: float, temperature_c: float
    ) -> float:
        sample = np.array([[interval_s], [voltage_v], [current_a], [temperature_c]], float)
        return float(self.run(*sample)[0])

    def follow(self, log: Measurements) -> Array:
        return np.concatenate([self.run(*chunk) for chunk in chunks(log)])
