"""Watching the sensors, sample by sample. sensors.c is the same in C."""

from typing import Any, NamedTuple

import numpy as np

from common.circuits.tabulated import BEND, R0, Cell, scan
from common.measurements import SECONDS_PER_HOUR, Array
from common.support.status import Status

# One sample adds at most this much evidence, so that it takes several to raise a flag.
MOST_EVIDENCE_V = 0.015
# The evidence fades as the doubted signal moves by this much.
CLEARING_V = 0.002
# A smaller step of the voltage may be noise, and does not convict the current.
NOISE_V = 0.015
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
    """What a sound log keeps to."""

    possible_v: Any
    possible_c: Any
    # How much one signal may move while the other stands still, as a voltage.
    stuck_v: Any
    # A step of the voltage that the current does not explain.
    leap_v: Any
    possible_a: Any
    longest_s: Any
    # A dead sensor may still move by this much from one sample to the next.
    noise_v: Any
    noise_c: Any

    @classmethod
    def around(cls, domain: Any) -> "Limits":
        """For a cell that was trained within this `Domain`. An open thermistor reads -40 °C."""
        voltage_v, temperature_c = domain.voltage_v, domain.temperature_c
        low_v, high_v = min(0.5 * voltage_v[1], voltage_v[0] - 0.2), 1.15 * voltage_v[1]
        possible_c = min(-39.0, temperature_c[0] - 15), max(110.0, temperature_c[1] + 30)
        possible_a = max(20 * domain.capacity_ah, 3 * np.abs(domain.current_a).max())
        return cls((low_v, high_v), possible_c, 0.04, 0.1, possible_a, 1e5, 0.008, 0.08)

    def arrays(self) -> dict[str, Array]:
        return {f"limit_{name}": np.array(v, float) for name, v in self._asdict().items()}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array]) -> "Limits":
        return cls(*(np.asarray(arrays[f"limit_{name}"], float).tolist() for name in cls._fields))


def usual_ohms(cell: Cell) -> Array:
    """At each temperature: how far a step of about 1 C moves the voltage at once, for each A."""
    return np.median(cell.elements[:, R0] + cell.elements[:, BEND] / (2 * cell.bend_a), axis=-1)


def _held(values: Array, known: Array, before: float) -> Array:
    """With the last known value in place of each other."""
    if known.all():
        return values
    latest = np.maximum.accumulate(np.where(known, np.arange(len(known)), -1))
    return np.asarray(np.append(values, before)[latest])


class Watched(NamedTuple):
    """The first four have the shape (samples, cells)."""

    status: Array
    # The voltage leapt, so the mean of its block says nothing.
    leapt: Array
    # The SOC is to be held against this one sample.
    checks: Array
    # No sample before this one is to be believed.
    begins: Array
    # Of shape (samples,): the values to use, and the step of the current in C.
    interval_s: Array
    current_a: Array
    temperature_c: Array
    step_c: Array


class Watch:
    """Follows one current and temperature, with the voltage of one cell or of several."""

    def __init__(self, cell: Cell, capacity_ah: float, limits: Limits) -> None:
        self._cell, self._capacity_ah, self._limits = cell, capacity_ah, limits
        # Steady loads may show no resistance, and a current that moves is still not stuck.
        self._ohms = np.maximum(usual_ohms(cell), CLEARING_V / capacity_ah)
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
        temperature_c = _held(temperature_c, known, self._temperature_c)
        self._temperature_c = temperature_c[-1]
        return temperature_c, known

    def follow(
        self, rows: Array, interval_s: Array, voltage_v: Array, current_a: Array, logged_c: Array
    ) -> Watched:
        limits, (temperature_c, known) = self._limits, self._known_temperatures(logged_c)
        is_spike = np.abs(current_a) > limits.possible_a
        current_a = _held(current_a, ~is_spike, self._previous[1][0] if self._previous else 0.0)
        capacity_as = self._capacity_ah * SECONDS_PER_HOUR
        is_leap = (interval_s > limits.longest_s) | (np.abs(current_a) * interval_s > capacity_as)
        interval_s = interval_s * ~is_leap
        last_v, last_a, last_step_a = self._previous or (voltage_v[:1], current_a[:1], np.zeros(1))
        step_v = voltage_v - np.concatenate([last_v, voltage_v[:-1]])
        step_a = np.abs(current_a - np.concatenate([last_a, current_a[:-1]]))
        # Some loggers give the voltage's response one sample late.
        recent_a = np.maximum(step_a, np.concatenate([last_step_a, step_a[:-1]]))
        self._previous = voltage_v[-1:], current_a[-1:], step_a[-1:]
        ohms, size_v = self._cell.at(self._ohms, temperature_c), np.abs(step_v)

        discharged = np.maximum(-current_a, 0) * interval_s / (SECONDS_PER_HOUR * self._capacity_ah)
        owed_v = ohms * (step_a - TAPER_C * self._capacity_ah) - 2 * limits.noise_v
        gained_v, faded = np.empty((2, 4, *voltage_v.shape))
        gained_v[_STEPS], faded[_STEPS] = owed_v[:, None], np.maximum(size_v - limits.noise_v, 0)
        gained_v[_DISCHARGE], faded[_DISCHARGE] = LEAST_SLOPE_V * discharged[:, None], size_v
        noise_a = np.minimum(recent_a, limits.noise_c * self._capacity_ah)
        quiet_v = (NOISE_V + ohms * noise_a)[:, None]
        gained_v[_RISES], gained_v[_FALLS] = step_v - quiet_v, -step_v - quiet_v
        faded[_RISES:] = (ohms * (recent_a - noise_a) + CLEARING_V * interval_s / SWING_TIME_S)[
            :, None
        ]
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
            + (is_spike | is_leap)[:, None] * Status.CHARGE_IMPOSSIBLE.value
        )
        checks = (rows[:, None] == leapt_at + LEAP_SAMPLES) | is_leap[:, None]
        return Watched(
            status,
            leapt,
            checks,
            begins,
            interval_s,
            current_a,
            temperature_c,
            step_a / self._capacity_ah,
        )
