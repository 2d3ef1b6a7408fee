"""What a model was trained on, to tell when a log lies outside it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from common.measurements import Measurements, Run
from common.support.errors import InputError

# Signal: (name, unit, how far outside the training range is still the same condition).
_SIGNALS = {
    "voltage_v": ("voltage", "V", 0.05),
    "current_a": ("current", "A", 0.1),
    "temperature_c": ("temperature", "°C", 3.0),
}
_TOLERATED_SHARE = 0.01


@dataclass(frozen=True)
class Domain:
    """The cell, the sampling period and the (lowest, highest) value of each signal."""

    cell: str
    data: str
    capacity_ah: float
    period_s: float
    voltage_v: tuple[float, float]
    current_a: tuple[float, float]
    temperature_c: tuple[float, float]
    runs: tuple[str, ...]
    sources: tuple[str, ...]

    def __post_init__(self) -> None:
        if not (self.capacity_ah > 0 and self.period_s > 0):
            raise ValueError("the capacity and the sampling period must be above 0")
        for signal in _SIGNALS:
            low, high = map(float, getattr(self, signal))
            if not low <= high:
                raise ValueError(f"{signal} must be (lowest, highest)")

    @classmethod
    def of(cls, runs: Sequence[Run]) -> "Domain":
        if not runs:
            raise InputError("Training needs at least one run.")

        def extent(signal: str) -> tuple[float, float]:
            values = np.concatenate([getattr(run.measurements, signal) for run in runs])
            return round(float(values.min()), 4), round(float(values.max()), 4)

        period_s = np.median([run.measurements.period_s() for run in runs])
        return cls(
            cell=runs[0].cell,
            data=runs[0].data,
            capacity_ah=float(np.median([run.capacity_ah for run in runs])),
            period_s=float(f"{period_s:.4g}"),
            voltage_v=extent("voltage_v"),
            current_a=extent("current_a"),
            temperature_c=extent("temperature_c"),
            runs=tuple(run.name for run in runs),
            sources=tuple(run.source or run.measurements.voltage_digest() for run in runs),
        )

    def excursions(self, measurements: Measurements) -> list[str]:
        """A sentence for each signal that spends over 1 % of the log outside its range."""
        found = []
        for signal, (name, unit, margin) in _SIGNALS.items():
            values, (low, high) = getattr(measurements, signal), getattr(self, signal)
            share = np.mean((values < low - margin) | (values > high + margin))
            if share > _TOLERATED_SHARE:
                found.append(
                    f"{name} is outside the training range ({low:.3g} to {high:.3g} {unit}) in "
                    f"{share:.0%} of the samples; the log spans {values.min():.3g} to "
                    f"{values.max():.3g} {unit}"
                )
        return found
