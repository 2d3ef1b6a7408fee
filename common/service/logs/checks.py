"""The units of a log, held against its clock, its Ah counters and what a cell can do."""

import re
from dataclasses import replace

import numpy as np

from common.measurements import Array
from common.service.logs import counters
from common.service.logs.bad_rows import resistance_ohm
from common.service.logs.cyclers import PACK
from common.service.logs.draft import Draft
from common.service.logs.robust import FEWEST_ROWS, GLITCH_ROWS, despiked, spells, usual
from common.service.logs.units import CHOICES, FACTORS, OURS
from common.service.logs.witnesses import agreed
from common.support.errors import InputError

_UNITS = {"time": "s ms us ns min h d", "voltage": "V mV uV", "current": "A mA uA"}
_CELL_V, _MOST_PACK_V = (1.0, 5.5), 2000
# With no unit, a higher voltage may be a half cell's in mV.
_SMALL_PACK_V = 100
# A large cell may carry the first. None carries the second.
_LARGE_A, _MOST_A = 400, 1500
# A cell that seems to fill or empty in less than this took that many minutes, at C/3 or more.
_FASTEST_EMPTYING_S = 200
_SOC_RANGE, _LARGEST_FRACTION = (-0.25, 1.25), 1.5
# Intervals of 1000 are milliseconds far more often than seconds, unlike these.
_LONG_INTERVALS_S = (600, 900, 1200, 1800, 3600)


def settle_other_units(draft: Draft) -> None:
    """After the voltage's, and once the glitches are out."""
    counters.drop_those_of_one_row(draft)
    if _against_counters(draft):
        for quantity in (q for q in ("time", "current") if draft.origins[q].source == "assumed"):
            draft.origins[quantity] = replace(draft.origins[quantity], source="header")
    else:
        _current(draft)
    _soc(draft)


def assume_the_rest(draft: Draft, current_a: Array) -> None:
    """Last, with the current's true sign: a column with no unit and no witness is in ours."""
    if draft.origins["time"].source == "assumed":
        _time(draft, current_a)
    for quantity in ("time", "voltage", "current"):
        if (origin := draft.origins[quantity]).source == "assumed":
            draft.notes.append(f"{origin.title!r} has no unit, and is taken as {OURS[quantity]}")


def _near(value: float, target: float) -> bool:
    return 0.8 * target <= value <= 1.25 * target


def _unit_for(draft: Draft, quantity: str, ratio: float) -> str | None:
    """The unit in which the column would be `ratio` times what it is now."""
    factor = draft.origins[quantity].factor * ratio
    units = _UNITS[quantity].split()
    return next((unit for unit in units if _near(factor, FACTORS[quantity][unit.lower()])), None)


def _correct(draft: Draft, quantity: str, unit: str, witness: str) -> None:
    origin, factor = draft.origins[quantity], FACTORS[quantity][unit.lower()]
    finding = f"{witness} shows that {origin.title!r} is in {unit}"
    if origin.source == "option":
        draft.notes.append(f"{finding}, but --{quantity}-unit is obeyed")
        return
    draft.frame[quantity] *= factor / origin.factor
    draft.origins[quantity] = replace(origin, source="header", factor=factor)
    draft.notes.append(f"{finding}, and it was read so (--{quantity}-unit overrules this)")


def _ask(draft: Draft, quantity: str, doubt: str) -> None:
    doubt = f"{draft.origins[quantity].title!r} {doubt}"
    if draft.origins[quantity].source != "option":
        raise InputError(f"{doubt}. Give --{quantity}-unit as {CHOICES[quantity]}.")
    draft.notes.append(f"{doubt}, but --{quantity}-unit is obeyed")


def _has_cells(draft: Draft) -> bool:
    """Whether it has the voltages of several cells, which are not just the same as its own."""
    own = draft.header.required("voltage")
    logged = draft.frame["voltage"].median() / draft.origins["voltage"].factor
    cells = {c: draft.frame[f"cell {c.index}"].median() for c in draft.header.every("cell_voltage")}
    is_other = {c: c.unit not in ("", own.unit) or not _near(v, logged) for c, v in cells.items()}
    return sum(is_other[c] and v > 0 for c, v in cells.items()) > 1


def refuse_scaled(draft: Draft) -> None:
    """A table that was prepared for a network has lost its volts and amperes."""
    if draft.origins["voltage"].source == "option" or len(draft.frame) < FEWEST_ROWS:
        return
    signals = [draft[q] / draft.origins[q].factor for q in ("voltage", "current")]
    extents = np.array([(values.min(), values.max()) for values in signals])
    has_no_units = all(draft.origins[q].source == "assumed" for q in ("voltage", "current"))
    # A part of a scaled data set need not reach the ends. No real current then never rests.
    is_a_part = has_no_units and extents.min() > -0.05 and extents.max() < 1.05
    is_a_part &= np.ptp(extents, axis=1).min() > 0.25 and np.mean(signals[1] < 0.02) < 0.02
    is_a_part = is_a_part and len(set(signals[1])) > 10
    forms = {
        "0 to 1": is_a_part or np.allclose(extents, (0, 1), atol=1e-3),
        "-1 to 1": np.allclose(extents, (-1, 1), atol=1e-3),
        "z-scores": all(abs(v.mean()) < 0.3 and _near(v.std(), 1) for v in signals),
    }
    for form in (form for form, fits in forms.items() if fits):
        raise InputError(
            f"its voltage and its current are both scaled to {form}, as for a network's input, so "
            "their true values are lost. Use the log from before it was normalised. If they are "
            "true, give --voltage-unit V."
        )


def settle_voltage(draft: Draft) -> None:
    origin, (low, high) = draft.origins["voltage"], _CELL_V
    logged_v = draft["voltage"]
    logged_v = despiked(logged_v[logged_v != 0] if logged_v.any() else logged_v)
    usual_v = usual(logged_v)
    most_v = 1000 if origin.source == "assumed" else np.inf if _has_cells(draft) else _MOST_PACK_V
    is_named_a_pack = re.search(PACK, draft.header.required("voltage").name)
    if (is_named_a_pack or draft.header.every("cell_voltage")) and high < usual_v < most_v:
        return
    for ratio in (1e-3, 1e-6, 1e3):
        # Only a narrow band of "mV" is taken for volts: a symmetric cell does rest near 0.
        steady = ratio < 1 or logged_v.min() * ratio > low
        unit = _unit_for(draft, "voltage", ratio)
        if unit and steady and low <= usual_v * ratio <= high:
            _correct(draft, "voltage", unit, "the voltage of a cell")
            break
    usual_v *= draft.origins["voltage"].factor / origin.factor
    if origin.factor == 0.01 and usual_v < 2.7:  # Before 4.0, Betaflight counted in 0.1 V.
        _ask(draft, "voltage", f"would be {usual_v:g} V in cV, so it may be in dV")
    if usual_v > _SMALL_PACK_V and draft.origins["voltage"].source == "assumed":
        _ask(draft, "voltage", f"has no unit and is about {usual_v:g}")
    if usual_v > high or usual_v < -low:
        draft.notes.append(f"{origin.title!r} is about {usual_v:.3g} V, which is no single cell's")


def time_against_clock(draft: Draft) -> None:
    """Before any restarts are joined, so it compares within each part."""
    if "clock" not in draft.frame or draft.origins["time"].source == "form":
        return
    ticks = draft.frame[["time", "clock"]].assign(part=np.cumsum(draft.steps_s < 0))
    ticks = ticks.dropna().drop_duplicates("clock").groupby("part")
    # The median over a few spans outlasts a pause, daylight saving and a coarse clock.
    spans = ticks.diff(max(1, int(ticks.size().to_numpy().max(initial=0)) // 20))
    spans = spans[(spans > 0).all(axis=1)]
    if len(spans) < 3:
        return
    ratio, origin = (spans["clock"] / spans["time"]).median(), draft.origins["time"]
    if not (unit := _unit_for(draft, "time", ratio)):
        _ask(draft, "time", f"disagrees with the clock, which runs {ratio:.3g} times as fast")
    elif not _near(ratio, 1):
        _correct(draft, "time", unit, "the clock")
    elif origin.source != "option":
        draft.origins["time"] = replace(origin, source="clock")


def _against_counters(draft: Draft) -> bool:
    """Whether a counter has settled the product of current and time."""
    found = [(title, r) for title, each in counters.ratios(draft).items() for r in each]
    if not found or any(_near(ratio, 1) for _, ratio in found):
        return bool(found)
    time, current = (draft.origins[quantity].source for quantity in ("time", "current"))
    said = {}
    for title, ratio in found:
        units = _unit_for(draft, "current", ratio), _unit_for(draft, "time", ratio)
        if units[0] or (units[1] and time not in ("form", "clock")):
            said[f"the counter {title!r}"] = units
    title, ratio = found[0]
    doubt = f"adds up to {1 / ratio:.3g} times the charge of {title!r}"
    if not said or (current == "option" and len(set(said.values())) > 1):
        draft.notes.append(f"the current {doubt}")
        return False
    as_current, as_time = agreed(said, "the unit. Give --current-unit") or (None, None)
    is_open = as_time and time == "assumed"
    # The header's word against the counter's is settled only if the header is impossible.
    impossible = _peak_a(draft) > _LARGE_A and ratio < 1
    if as_current and (impossible or (current != "header" and not is_open)):
        _correct(draft, "current", as_current, next(iter(said)))
    elif is_open and not draft.is_dated and (current != "assumed" or not as_current):
        _correct(draft, "time", str(as_time), next(iter(said)))
    else:
        _ask(draft, "current" if as_current else "time", f"gives a charge that {doubt}")
    return True


def _peak_a(draft: Draft) -> float:
    return float(despiked(draft.frame["current"].abs().to_numpy()).max())


def _current(draft: Draft) -> None:
    origin, peak_a = draft.origins["current"], _peak_a(draft)
    is_vehicle = usual(draft["voltage"]) > _SMALL_PACK_V
    large_a, most_a = (_MOST_A, 2 * _MOST_A) if is_vehicle else (_LARGE_A, _MOST_A)
    if origin.source == "assumed" and peak_a > large_a:
        _ask(draft, "current", f"has no unit and reaches {peak_a:g}")
    elif peak_a > most_a:
        _ask(draft, "current", f"reaches {peak_a:g} A, which no cell carries")
    elif peak_a > large_a and origin.source == "header":
        draft.notes.append(f"{origin.title!r} reaches {peak_a:g} A: is it in mA?")


def _time(draft: Draft, current_a: Array) -> None:
    """For a time with no unit and no witness: is it believable as seconds?"""
    steps_s = draft.steps_s
    if not (steps_s > 0).any():
        return
    step_s = usual(steps_s[steps_s > 0])
    if step_s >= 500 and round(step_s) not in _LONG_INTERVALS_S:
        _ask(draft, "time", f"has no unit and moves by {step_s:g} from row to row")
    # A second is 0.01667 minutes or 0.000278 hours, and nobody logs at such intervals.
    odd = abs(step_s - float(f"{step_s:.2g}")) > 0.003 * step_s
    whole_seconds = np.outer([1, 2, 5, 10, 20, 30, 60], [1 / 60, 1 / 3600])
    if odd and np.isclose(step_s, whole_seconds, rtol=0.002, atol=0).any():
        _ask(draft, "time", f"has no unit and moves by {step_s:.4g}, as minutes or hours do")
    taken_s = _emptying_s(draft, despiked(current_a)) if len(steps_s) > FEWEST_ROWS else np.inf
    if taken_s < _FASTEST_EMPTYING_S:
        _ask(draft, "time", f"has no unit, and in seconds would empty the cell in {taken_s:.3g} s")


def _emptying_s(draft: Draft, current_a: Array) -> float:
    """The time under load for a whole charge, at the pace at which the log crosses its range."""
    soc = draft.frame["soc"].ffill().bfill().to_numpy() if "soc" in draft.frame else np.zeros(1)
    if (swing := np.ptp(despiked(soc))) < 0.2:
        # Without the drop across the resistance, a volt is most of a cell's charge.
        voltage_v = despiked(draft["voltage"])
        swing = np.ptp(voltage_v - resistance_ohm(voltage_v, current_a) * current_a)
        swing /= max(1, usual(voltage_v) / 3.7)
    loaded_s = draft.steps_s * ~draft.after_pause * (abs(current_a) > 0.02 * abs(current_a).max())
    charge = np.cumsum(current_a * loaded_s)
    if swing < 0.2 or not np.ptp(charge):
        return np.inf
    share = (charge - charge.min()) / np.ptp(charge)
    ends = np.flatnonzero(np.abs(share - 0.5) > 0.4)
    passages_s = np.diff(np.cumsum(loaded_s)[ends])[np.diff(share[ends] > 0.5)]
    return float(passages_s.max() / 0.8 / min(swing, 1))


def _soc(draft: Draft) -> None:
    if "soc" not in draft.frame:
        return
    origin, soc = draft.origins["soc"], draft.frame["soc"]
    # A quantile, so that one wild reading does not decide the unit.
    large = (high := soc.quantile(0.9, interpolation="lower")) / origin.factor > _LARGEST_FRACTION
    if origin.source == "assumed":
        soc = soc / 100 if large else soc
    elif large == (origin.factor == 1) and not (origin.factor < 1 and high > 0.015):
        _ask(draft, "soc", f"reaches {soc.max() / origin.factor:g}, which does not fit its unit")
    possible = soc.between(*_SOC_RANGE)
    if not possible.any() or possible.sum() * 2 < soc.count():
        draft.notes.append(f"{origin.title!r} is left out, as most of it is no possible SOC")
        del draft.frame["soc"]
        return
    possible &= ~_stray_zeros(soc.where(possible).ffill().to_numpy())
    if wild := int(soc.count() - possible.sum()):
        draft.notes.append(f"{wild} impossible reading(s) of {origin.title!r} were left empty")
    draft.frame["soc"] = soc.where(possible)


def _stray_zeros(soc: Array) -> Array:
    """A logger writes 0 for no reading. A cell gets there, or leaves, step by step."""
    stray, around = soc == 0, np.r_[np.nan, soc, np.nan]
    steps = np.abs(np.diff(soc[(soc > 0) & stray.any()]))
    large = np.quantile(steps, 0.9) if len(steps) else np.inf
    for first, end in spells(stray):
        least = max(3 * large, 0.02 if end - first <= GLITCH_ROWS else 0.1)
        stray[first:end] = np.fmin(around[first], around[end + 1]) > least
    return stray
