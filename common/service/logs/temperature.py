"""Which of a log's temperature probes to believe, on its own sheet or on another."""

import re
from typing import Any

import numpy as np
import pandas as pd

from common.measurements import Array
from common.service.logs.cyclers import PLAIN
from common.service.logs.draft import Draft
from common.service.logs.header import Column
from common.service.logs.robust import spells
from common.service.logs.suggestions import not_found
from common.service.logs.table import Table
from common.service.logs.time_column import read_clock, read_times
from common.service.logs.units import CHOICES
from common.service.logs.values import read_probes
from common.service.logs.words import NO_READING, has
from common.support.errors import InputError

PLAUSIBLE_C = (-100, 200)
_ON_THE_CELL = r"t?(surf|cell|bat|pack)\w*|module|skin|core"
# An open thermistor reads the bottom of its range, and a shorted one the top.
_OPEN_C, _SHORTED_C = -38.5, 120
_LEAP_C, _HOT_C = 25, 55
_LONGEST_STEADY_S = 12 * 3600
_AMBIENT = r"t?(amb|env)\w*|chamber|oven|room|climat\w*|umgebung\w*|air|outside|outdoor"
# Not a reading of the cell or its surroundings.
_OTHER = (
    rf"{NO_READING}|dt|circuit|board|pcb|cpu|mcu|t?(mos|fet|mosfet|mot|motor)s?|heat ?sink|coolant"
    r"|control\w*|ctrl|stator|rotor|invert\w*|igbt|engine|v?esc|charger|obc|dcdc|shunt|winding"
    "|transistor|tube|radiator|relay|contactor|connector|fuse|gear(box)?|bmsmos"
    "|cabin|interior|indoor|inside|hvac|oil|tire|tyre|brake|chip|die|imu|baro"
)


def add_side_sheet(draft: Draft, log: Table, sheet: str, side: Table) -> None:
    """Join another sheet's probes to the log, by row number, clock or time."""
    readings, probes = read_probes(side) if len(side.cells) else ({}, {})
    probes = {name: column for name, column in probes.items() if readings[name].count() > 2}
    probes = {name: column for name, column in probes.items() if not has(column.words, _OTHER)}
    if not probes:
        return
    if (keys := _shared_key(draft, log, side)) is None:
        draft.notes.append(f"the probes on sheet {sheet!r} are left out, as no row or time matches")
        return
    ours, theirs = keys
    for name, column in probes.items():
        known = readings[name].notna().to_numpy() & np.isfinite(theirs)
        if known.any():
            order = np.argsort(theirs[known], kind="stable")
            at, values = theirs[known][order], readings[name].to_numpy()[known][order]
            joined = pd.Series(np.interp(ours, at, values, np.nan, np.nan), draft.frame.index)
            key = f"side {column.title}"  # A long log goes on over several such sheets.
            draft.frame[key] = draft.frame[key].fillna(joined) if key in draft.frame else joined
            draft.probes[key] = column
    draft.notes.append(f"read the temperatures on sheet {sheet!r}")


def _shared_key(draft: Draft, log: Table, side: Table) -> tuple[Array, Array] | None:
    record, time = side.header.one("record"), side.header.one("time")
    if record and "record" in draft.frame and draft.frame["record"].is_unique:
        numbers = pd.to_numeric(side.cells[record.index], errors="coerce")
        return draft.frame["record"].to_numpy(float), numbers.to_numpy(float)
    ours, theirs = read_clock(log, None), read_clock(side, None)
    if ours is not None and theirs is not None:
        rows = draft.frame.index.get_level_values(1)
        if rows.is_unique:
            return ours.reindex(rows).to_numpy(float), theirs.to_numpy(float)
    if (time := time or side.header.one("clock")) and side.cells[time.index].count():
        times = read_times(side, time)
        if times.kind == draft.time_kind and times.seconds.dropna().is_monotonic_increasing:
            return draft["time"], times.seconds.to_numpy(float)
    return None


def _live(draft: Draft, name: str, in_the_cold: bool) -> pd.Series | None:
    """The probe's possible readings, or None if it is dead."""
    values = draft.frame[name]
    plausible = values.between(*PLAUSIBLE_C).to_numpy(copy=True)
    at_limit = (values >= _SHORTED_C) | ((values <= _OPEN_C) & (not in_the_cold))
    if not draft.options.temperature_column:
        if at_limit.sum() > 0.9 * values.count():
            return None
        # A wire that comes loose leaps there. A real temperature takes its time.
        leaps = np.r_[False, np.abs(np.diff(values.ffill())) > _LEAP_C, False]
        for first, end in spells(at_limit.to_numpy() & (values.to_numpy() < 0)):
            plausible[first:end] &= not (leaps[first] or leaps[end])
    return values.where(plausible) if plausible.sum() * 4 > values.count() else None


def _ask_if_kelvin(draft: Draft, probes: dict[str, Column]) -> None:
    for name, column in probes.items():
        values = draft.frame[name]
        if values.between(200, 400).mean() > 0.5 and not column.unit and values.median() != 255:
            raise InputError(
                f"{column.title!r} has no unit and reaches {values.max():g}. Give "
                f"--temperature-unit as {CHOICES['temperature']}."
            )


def choose_temperatures(draft: Draft) -> dict[str, Any]:
    """As the fields of a `Log`."""
    if (given_c := draft.options.temperature_c) is not None:
        return {"ambient_temperature_c": np.full(len(draft.frame), float(given_c))}
    named, dead = draft.options.temperature_column, list[str]()
    if named and not (draft.probes or draft.header.every("temperature")):
        raise not_found(draft.header, "temperature", named)
    probes = {n: c for n, c in draft.probes.items() if named or not has(c.words, _OTHER)}
    probes = {name: column for name, column in probes.items() if draft.frame[name].count()}
    around = [name for name in probes if has(probes[name].words, _AMBIENT) and not named]
    # A chamber may well be at -40 °C, and then so is the cell.
    cold = any(_OPEN_C - 25 < draft.frame[name].median() < _OPEN_C + 10 for name in around)
    live = {name: values for name in probes if (values := _live(draft, name, cold)) is not None}
    if not live:
        _ask_if_kelvin(draft, probes)
    for name in (name for name in probes if name not in live):
        dead.append(f"{probes[name].title!r} reads {draft.frame[name].median():.0f} °C")
    ambient = [name for name in around if name in live]
    for name in [name for name in live if name not in ambient and (live[name].dropna() == 0).all()]:
        # In a table of the user's own, a lone column of zeros may well be the chamber's 0 °C.
        typed_in = draft.header.cycler is PLAIN and not re.search(r"\d|aux", probes[name].name)
        if not (named or (typed_in and len(live) == 1)):
            dead.append(f"{probes[name].title!r} reads exactly 0 throughout")
            del live[name]
        elif not named:
            draft.notes.append(f"{probes[name].title!r} is exactly 0 throughout, and is kept")

    def doubt(name: str) -> tuple[bool, ...]:
        words, values = probes[name].words, live[name]
        on_the_cell, stuck = has(words, _ON_THE_CELL), values.min() == values.max()
        extreme = has(words, "t?(max|min)(imum)?")
        # A probe that reads whole degrees may well stand still for hours.
        is_dead = stuck and np.ptp(draft.frame["time"]) > _LONGEST_STEADY_S
        return is_dead, not on_the_cell, stuck, "bms" in words, extreme, "surf" not in words

    groups = ([n for n in live if n not in ambient], ambient)
    chosen = [min(group, key=doubt, default=None) for group in groups]
    _tell(draft, [name for name in chosen if name], live, dead)
    cell_c, ambient_c = (live[name].to_numpy() if name else None for name in chosen)
    channel = re.fullmatch(r"temperature(t[1-5])", probes[chosen[0]].name) if chosen[0] else None
    found = {"surface_temperature_c": cell_c, "ambient_temperature_c": ambient_c}
    return found | {"probe_channel": channel[1].upper() if channel else ""}


def _tell(draft: Draft, chosen: list[str], live: dict[str, pd.Series], dead: list[str]) -> None:
    for name in chosen:
        title = draft.probes[name].title
        if spoilt := int(draft.frame[name].count() - live[name].count()):
            draft.notes.append(f"{spoilt} impossible reading(s) of {title!r} were left empty")
        if not draft.probes[name].unit:
            hot = ", though it may be °F, or °C plus 40" if live[name].median() > _HOT_C else ""
            draft.notes.append(f"{title!r} has no unit, and is taken as °C{hot}")
    if dead:
        others = f", as are {len(dead) - 1} more" * (len(dead) > 1)
        way_out = " (--temperature-column insists on it)" * (not chosen)
        draft.notes.append(f"{dead[0]}, so it is ignored as a dead probe{others}{way_out}")
    titles = (repr(c.title) for n, c in draft.probes.items() if draft.frame[n].count())
    told = (*dead, *(repr(draft.probes[name].title) for name in chosen))
    spare = [title for title in titles if not any(line.startswith(title) for line in told)]
    if spare:
        listed = ", ".join(spare[:5]) + ", ..." * (len(spare) > 5)
        draft.notes.append(f"left out the temperature(s) {listed}; --temperature-column takes one")
