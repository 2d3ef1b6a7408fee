"""Estimating one sample at a time."""

from abc import ABC, abstractmethod

import numpy as np

from common.errors import InputError


class Stream(ABC):
    """Estimates one sample at a time, in constant memory."""

    _previous_time_s: float | None = None

    def step(
        self, time_s: float, voltage_v: float, current_a: float, temperature_c: float
    ) -> float:
        """The SOC at this sample. A refused sample leaves the stream as it was."""
        if not np.isfinite(time_s + voltage_v + current_a + temperature_c):
            raise InputError(f"The sample at {time_s} s holds a value that is not finite.")
        interval_s = 0.0 if self._previous_time_s is None else time_s - self._previous_time_s
        if interval_s < 0:
            raise InputError(f"Time runs backwards, from {self._previous_time_s} to {time_s} s.")
        self._previous_time_s = time_s
        return float(self.advance(interval_s, voltage_v, current_a, temperature_c))

    @abstractmethod
    def advance(
        self, interval_s: float, voltage_v: float, current_a: float, temperature_c: float
    ) -> float: ...
