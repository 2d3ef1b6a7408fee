"""Finding the ends of full charges, from which a log's SOC can be counted."""

from dataclasses import replace

import numpy as np

from common.measurements import Array, Measurements
from common.service.logs.bad_rows import resistance_ohm
from common.service.logs.robust import spells

_TAPERED_C = 0.125
_HELD_WITHIN_V = 0.015
_SHORTEST_HOLD_S = 60
# Pulses of regenerative braking overshoot the charging voltage by up to this.
_BELOW_HIGHEST_V = 0.15
_NOISE_V = 0.003
# Where the charge of a nickel or cobalt cell ends, and that of LiFePO4: at least, and for certain.
_NICKEL_V, _LFP_V = (4.08, 4.15), (3.45, 3.55)
_MOST_LFP_V, _LFP_PLATEAU_V = 3.9, (2.9, 3.45)
# A sodium cell is full at the first, and goes below the second, where a lithium cell never is.
_SODIUM_V = (3.9, 2.3)


def _ends_a_hold(log: Measurements, first: int, last: int, ohms: float) -> bool:
    """A charger holds the voltage while the current falls. A current that merely fades, as when
    braking ends, takes the voltage down with it."""
    away = np.abs(log.voltage_v[first : last + 1] - log.voltage_v[last]) > _HELD_WITHIN_V
    held = first + (np.flatnonzero(away)[-1] + 1 if away.any() else 0)
    if log.time_s[last] - log.time_s[held] < _SHORTEST_HOLD_S:
        return False
    voltage_v, current_a = log.voltage_v[held : last + 1], log.current_a[held : last + 1]
    if current_a.max() < 2 * current_a[-1] or not np.ptp(current_a):
        return False
    tapering = slice(int(current_a.argmax()), None)
    slope_ohm = np.polyfit(current_a[tapering], voltage_v[tapering], 1)[0]
    has_fallen = slope_ohm * np.ptp(current_a[tapering]) > _NOISE_V
    return not (ohms and has_fallen and slope_ohm > ohms / 2)


def _is_lfp(voltage_v: Array) -> bool:
    usual_v = np.quantile(voltage_v, 0.2), np.quantile(voltage_v, 0.5)
    is_flat = any(_LFP_PLATEAU_V[0] < each < _LFP_PLATEAU_V[1] for each in usual_v)
    return bool(is_flat and voltage_v.max() < _MOST_LFP_V)


def _full_from_v(voltage_v: Array) -> tuple[float, float]:
    """The least voltage of this cell when it is full, and that at which it is so for certain."""
    if voltage_v.max() < _LFP_PLATEAU_V[0]:  # Titanate, lead or nickel-metal hydride.
        return 0.0, np.inf
    if _is_lfp(voltage_v):
        return _LFP_V
    return (_SODIUM_V[0], _NICKEL_V[1]) if voltage_v.min() < _SODIUM_V[1] else _NICKEL_V


def candidates(log: Measurements, capacity_ah: float, is_of_one_cell: bool) -> dict[int, bool]:
    """The rows that end a constant-voltage charge, and whether the voltage leaves no doubt that it
    filled the cell. At the log's top voltage, the current has at least halved and is below C/8. A
    running median takes out noise and glitches first."""
    from scipy.ndimage import median_filter

    rows = 2 * int(np.clip(_SHORTEST_HOLD_S / 2 / log.period_s(), 1, 15)) + 1
    voltage_v, current_a = (
        median_filter(v, rows, mode="nearest") for v in (log.voltage_v, log.current_a)
    )
    smooth, found = replace(log, voltage_v=voltage_v, current_a=current_a), []
    ohms = resistance_ohm(log.voltage_v, log.current_a) if len(log) > 2 else 0.0
    least_v, certain_v = _full_from_v(voltage_v) if is_of_one_cell else (0.0, np.inf)
    may_end = (current_a < _TAPERED_C * capacity_ah) & (
        voltage_v > max(voltage_v.max() - _BELOW_HIGHEST_V, least_v - _NOISE_V)
    )
    for first, end in spells(current_a > 0.002 * capacity_ah):
        # The charge may go on at a lower float voltage.
        own_v = voltage_v[first:end]
        top_ends = first + np.flatnonzero(own_v >= own_v.max() - _HELD_WITHIN_V)[-1]
        ends = (
            k for k in (end - 1, top_ends) if may_end[k] and _ends_a_hold(smooth, first, k, ohms)
        )
        found += list(ends)[:1]
    return {int(row): bool(voltage_v[row] >= certain_v) for row in found}
