"""The two types that all data passes through."""

import hashlib
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from common.support.errors import InputError, as_number

Array = NDArray[Any]
DataKind = Literal["measured", "substitute", "simulated"]
SECONDS_PER_HOUR = 3600.0
# A power of two, so that no decimal fraction lies just where rounding goes either way.
_STEPS_PER_UNIT = 2**16


@dataclass(frozen=True, eq=False)
class Measurements:
    """What a battery management system sees: arrays of shape (samples,).

    Positive current charges the cell, as in the Battery Data Format. `dvdt_v_per_s` is the
    cycler's own voltage slope, where it logs one.
    """

    time_s: Array
    voltage_v: Array
    current_a: Array
    temperature_c: Array
    dvdt_v_per_s: Array | None = None

    def __post_init__(self) -> None:
        for name, given in self._columns().items():
            values = np.asarray(given, dtype=float)
            object.__setattr__(self, name, values)
            if values.ndim != 1 or values.size == 0 or values.shape != np.shape(self.time_s):
                raise InputError(f"{name} must hold one value for each sample, and at least one.")
            if not np.isfinite(values).all():
                raise InputError(f"{name} is not finite at sample {np.isfinite(values).argmin()}.")
        backwards = np.flatnonzero(np.diff(self.time_s) < 0)
        if backwards.size:
            raise InputError(f"time_s runs backwards at sample {backwards[0] + 1}.")

    def _columns(self) -> dict[str, Array]:
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: values for name, values in columns.items() if values is not None}

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, rows: slice | Array) -> "Measurements":
        return Measurements(**{name: values[rows] for name, values in self._columns().items()})

    def shares_load_with(self, other: "Measurements") -> bool:
        """Whether only the voltage differs, as among the cells of a pack."""
        names = ("time_s", "current_a", "temperature_c")
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)

    def voltage_digest(self) -> str:
        return _digest("", self.voltage_v)

    def from_zero(self) -> "Measurements":
        """The same samples, with the first at 0 s."""
        return replace(self, time_s=self.time_s - self.time_s[0])

    def intervals_s(self) -> Array:
        """Time since the previous sample; 0 for the first."""
        return np.diff(self.time_s, prepend=self.time_s[0])

    def period_s(self) -> float:
        """The usual time between samples."""
        intervals_s = self.intervals_s()
        return float(np.median(intervals_s[intervals_s > 0])) if intervals_s.any() else 1.0

    def charge_ah(self) -> Array:
        """Net charge taken in since the first sample. A current holds since the sample before."""
        return np.cumsum(self.current_a * self.intervals_s()) / SECONDS_PER_HOUR


@dataclass(frozen=True, eq=False)
class Run:
    """Measurements with their reference SOC (0 to 1), and what they are.

    `source` says in a model's card where it came from: a checksum, and how it was cut and labelled.
    """

    measurements: Measurements
    soc: Array
    capacity_ah: float
    cell: str = ""
    profile: str = ""
    temperature_c: float | None = None
    name: str = ""
    source: str = ""
    data: DataKind = "measured"

    def __post_init__(self) -> None:
        object.__setattr__(self, "soc", np.asarray(self.soc, dtype=float))
        if self.soc.shape != self.measurements.time_s.shape or not np.isfinite(self.soc).all():
            raise InputError("soc must hold one finite value for each sample.")
        object.__setattr__(self, "capacity_ah", as_number("capacity_ah", self.capacity_ah))
        if not 0 < self.capacity_ah < np.inf:
            raise InputError(f"capacity_ah must be above 0, not {self.capacity_ah}.")

    def __len__(self) -> int:
        return len(self.soc)

    def digest(self) -> str:
        """Of all but its name."""
        ambient_c = None if self.temperature_c is None else float(self.temperature_c)
        words = (self.cell, self.profile, ambient_c, self.source, self.data)
        rate_c = self.measurements.current_a / self.capacity_ah
        columns = self.measurements._columns() | {"current_a": rate_c, "soc": self.soc}
        return _digest(f"{words} {self.capacity_ah:.7g} {len(self)}", *columns.values())


def _digest(words: str, *columns: Array) -> str:
    """The values are rounded, as their last bits vary between machines."""
    found = hashlib.sha256(words.encode())
    for values in columns:
        found.update(np.round(values * _STEPS_PER_UNIT).astype("<i8").tobytes())
    return found.hexdigest()
