"""Watching the sensors, sample by sample. sensors.c is the same in C."""

from typing import Any, NamedTuple

import numpy as np

from common.circuits.tabulated import BEND, R0, Cell, scan
from common.measurements import SECONDS_PER_HOUR, Array
from common.status import Status

# A check that has this limit never fires.
_NEVER = 1e9
# One sample adds at most this much evidence, so that it takes several to raise a flag.
MOST_EVIDENCE_V = 0.015
# The evidence fades as the doubted signal moves by this much.
CLEARING_V = 0.002
# Smaller steps may be noise: of a stuck voltage, and of one that is to convict the current.
STUCK_NOISE_V, NOISE_V = 0.003, 0.015
# Smaller steps of the current may be a tapering charge, at a constant voltage.
TAPER_C = 0.1
# A discharge is expected to lower the voltage by this for each unit of SOC.
LEAST_SLOPE_V = 0.3
SWING_TIME_S = 600.0
# Near empty, and in an old cell, the resistance may be so many times the usual one.
MOST_OHMS = 3.0
# A leap of the voltage is believed once it has lasted for so many samples.
LEAP_SAMPLES = 2
# In the first few, a rise of this share of a leap means that the supply was still coming up.
POWER_UP_SAMPLES, POWER_UP_SHARE = 10, 0.2
# The evidence that the voltage is stuck, from steps of the current and from a discharge; and that
# the current is, from rises and falls of the voltage.
_STEPS, _DISCHARGE, _RISES, _FALLS = range(4)


class Limits(NamedTuple):
    """What a sound log keeps to. The defaults are for models that were stored without them."""

    possible_v: Any = (-_NEVER, _NEVER)
    possible_c: Any = (-_NEVER, _NEVER)
    # How much one signal may move while the other stands still, as a voltage.
    stuck_v: Any = _NEVER
    # A step of the voltage that the current does not explain.
    leap_v: Any = _NEVER

    @classmethod
    def around(cls, voltage_v: tuple[float, float], temperature_c: tuple[float, float]) -> "Limits":
        """For a cell that was trained within these ranges. An open thermistor reads -40 °C."""
        low_v, high_v = min(0.5 * voltage_v[1], voltage_v[0] - 0.2), 1.15 * voltage_v[1]
        possible_c = min(-39.0, temperature_c[0] - 15), max(110.0, temperature_c[1] + 30)
        return cls((low_v, high_v), possible_c, 0.04, 0.1)

    def arrays(self) -> dict[str, Array]:
        return {f"limit_{name}": np.array(v, float) for name, v in self._asdict().items()}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array]) -> "Limits":
        stored = (arrays.get(f"limit_{name}", v) for name, v in cls._field_defaults.items())
        return cls(*(np.asarray(value, float).tolist() for value in stored))


def usual_ohms(cell: Cell) -> Array:
    """At each temperature: how far a step of about 1 C moves the voltage at once, for each A."""
    return np.median(cell.elements[:, R0] + cell.elements[:, BEND] / (2 * cell.bend_a), axis=-1)


class Watched(NamedTuple):
    """Each but the last two has the shape (samples, cells)."""

    status: Array
    # The voltage leapt, so the mean of its block says nothing.
    leapt: Array
    # The SOC is to be held against this one sample.
    checks: Array
    # No sample before this one is to be believed.
    begins: Array
    # Of shape (samples,): the temperature to use, and the step of the current in C.
    temperature_c: Array
    step_c: Array


class Watch:
    """Follows one current and temperature, with the voltage of one cell or of several."""

    def __init__(self, cell: Cell, capacity_ah: float, limits: Limits) -> None:
        self._cell, self._capacity_ah, self._limits = cell, capacity_ah, limits
        self._ohms = usual_ohms(cell)
        self._temperature_c = float(cell.temperatures_c[len(cell.temperatures_c) // 2])
        self._previous: tuple[Array, Array, Array] | None = None
        self._evidence_v: Array | float = 0.0
        self._leapt_at: Array | float = -np.inf
        self._had_voltage: Array | bool = False

    def forget_the_last_sample(self) -> None:
        self._previous, self._evidence_v = None, 0.0

    def _known_temperatures(self, temperature_c: Array) -> tuple[Array, Array]:
        low_c, high_c = self._limits.possible_c
        known = (temperature_c > low_c) & (temperature_c < high_c)
        if not known.all():
            latest = np.maximum.accumulate(np.where(known, np.arange(len(known)), -1))
            temperature_c = np.append(temperature_c, self._temperature_c)[latest]
        self._temperature_c = temperature_c[-1]
        return temperature_c, known

    def follow(
        self, rows: Array, interval_s: Array, voltage_v: Array, current_a: Array, logged_c: Array
    ) -> Watched:
        limits, (temperature_c, known) = self._limits, self._known_temperatures(logged_c)
        last_v, last_a, last_step_a = self._previous or (voltage_v[:1], current_a[:1], np.zeros(1))
        step_v = voltage_v - np.concatenate([last_v, voltage_v[:-1]])
        step_a = np.abs(current_a - np.concatenate([last_a, current_a[:-1]]))
        # Some loggers give the voltage's response one sample late.
        recent_a = np.maximum(step_a, np.concatenate([last_step_a, step_a[:-1]]))
        self._previous = voltage_v[-1:], current_a[-1:], step_a[-1:]
        ohms, size_v = self._cell.at(self._ohms, temperature_c), np.abs(step_v)

        discharged = np.maximum(-current_a, 0) * interval_s / (SECONDS_PER_HOUR * self._capacity_ah)
        owed_v = ohms * (step_a - TAPER_C * self._capacity_ah) - 2 * STUCK_NOISE_V
        gained_v, faded = np.empty((2, 4, *voltage_v.shape))
        gained_v[_STEPS], faded[_STEPS] = owed_v[:, None], np.maximum(size_v - STUCK_NOISE_V, 0)
        gained_v[_DISCHARGE], faded[_DISCHARGE] = LEAST_SLOPE_V * discharged[:, None], size_v
        gained_v[_RISES], gained_v[_FALLS] = step_v - NOISE_V, -step_v - NOISE_V
        faded[_RISES:] = (ohms * recent_a + CLEARING_V * interval_s / SWING_TIME_S)[:, None]
        kept = np.exp(faded / -CLEARING_V).swapaxes(0, 1)
        gained_v = np.minimum(np.maximum(gained_v, 0), MOST_EVIDENCE_V).swapaxes(0, 1)
        evidence_v = scan(kept, kept * gained_v, self._evidence_v)
        self._evidence_v, over = evidence_v[-1], evidence_v > limits.stuck_v
        current_stuck = over[:, _RISES] & over[:, _FALLS]

        possible = (voltage_v > limits.possible_v[0]) & (voltage_v < limits.possible_v[1])
        explained_v = (MOST_OHMS * ohms * recent_a)[:, None]
        leapt = (size_v > limits.leap_v + explained_v) & ~current_stuck
        # A rise may be a charge that went unseen. A fall is more likely a load that did.
        marks = np.where((leapt & (step_v > 0)) | ~possible, rows[:, None], self._leapt_at)
        leapt_at = np.maximum.accumulate(marks)
        begins = np.zeros_like(possible)
        if rows[0] < POWER_UP_SAMPLES or not np.all(self._had_voltage):
            count = np.cumsum(possible, axis=0) + self._had_voltage
            rises = step_v > POWER_UP_SHARE * limits.leap_v + explained_v / 2
            is_early = (rows < POWER_UP_SAMPLES)[:, None]
            begins = possible & (rows > 0)[:, None] & ((count == 1) | (rises & is_early))
            self._had_voltage = count[-1] > 0
        self._leapt_at = leapt_at[-1]
        status = (
            ~possible * Status.VOLTAGE_IMPOSSIBLE.value
            + (over[:, _STEPS] | over[:, _DISCHARGE]) * Status.VOLTAGE_STUCK.value
            + current_stuck * Status.CURRENT_STUCK.value
            + ~known[:, None] * Status.NO_TEMPERATURE.value
        )
        checks = rows[:, None] == leapt_at + LEAP_SAMPLES
        return Watched(status, leapt, checks, begins, temperature_c, step_a / self._capacity_ah)
