"""Recognising a header row, and the column for each quantity in it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from common.errors import InputError
from common.logs.cyclers import CYCLERS, PLAIN, Cycler
from common.logs.options import ReadOptions
from common.logs.units import FACTORS, plain

REQUIRED = ("time", "voltage", "current")
_QUANTITY = {"clock": "time", "ambient": "temperature"}
_BRACKETED = re.compile(r"(.*?)[(\[{]([^)\]}]*)[)\]}](.*)")
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d\u3010\u3011", "()[][]")
_SUFFIX = re.compile(r"(.+?)(?:[\s_,-]+in)?[\s_,-]+((?:deg(?:ree)?[\s_]*)?[^\s_,-]+)")
_JOINED = re.compile("(time|voltage|current|temp(?:erature)?|soc)(.+)")
_ANY_UNIT = {unit for units in FACTORS.values() for unit in units} - {"1", "01"}
_UNIT_AS_NAME = {"mv": "v", "ma": "i"}


def _with_unit(pattern: re.Pattern[str], title: str) -> re.Match[str] | None:
    found = pattern.fullmatch(title)
    return found if found and plain(found[2]) in _ANY_UNIT else None


@dataclass(frozen=True)
class Column:
    index: int
    title: str
    name: str
    unit: str

    @classmethod
    def parse(cls, index: int, title: str) -> "Column":
        """Split `Current (mA)`, `I/mA`, `current_mA` and the like into a name and a unit."""
        name, unit = (title := title.strip().strip("'")), ""
        if found := _BRACKETED.fullmatch(title.translate(_WIDE_BRACKETS)):
            name, unit = found[1] + found[3], found[2]
        elif "/" in title and plain(title) != "datetime":
            name, unit = title.rsplit("/", 1)
        elif found := _with_unit(_JOINED, plain(title)) or _with_unit(_SUFFIX, title):
            name, unit = found[1], found[2]
        elif plain(title) in _UNIT_AS_NAME:
            name, unit = _UNIT_AS_NAME[plain(title)], title
        # Whatever a wrong code page made of the degree sign, it is not part of the unit.
        unit = re.sub("[^ -~\u00b5\u03bc\u2103\u2109]", "", unit)
        return cls(index, title, plain(name), unit.strip() if plain(unit) else "")


@dataclass(frozen=True)
class Header:
    cycler: Cycler
    columns: Sequence[Column]
    # The candidates for each quantity, best first. Those that tie share a list.
    found: dict[str, list[list[Column]]]

    @property
    def missing(self) -> list[str]:
        return [
            q for q in REQUIRED if not self.found[q] and not (q == "time" and self.found["clock"])
        ]

    def one(self, quantity: str) -> Column | None:
        if not self.found[quantity]:
            return None
        best = self.found[quantity][0]
        # The same quantity in two units is no conflict.
        if len({column.unit for column in best}) < len(best) and quantity != "state":
            titles = " and ".join(f"{c.title!r} (column {c.index + 1})" for c in best[:2])
            raise InputError(
                f"{titles} could each be the {quantity}. Name one, or give its number, with "
                f"--{_QUANTITY.get(quantity, quantity)}-column."
            )
        return best[0]

    def required(self, quantity: str) -> Column:
        column = self.one(quantity) or self.one("clock")
        assert column, "a header is only used once nothing is missing"
        return column

    def every(self, quantity: str) -> list[Column]:
        return [column for tied in self.found[quantity] for column in tied]


def _fits(column: Column, quantity: str) -> bool:
    """`T (°C)` is no time and `t (s)` no temperature. An unknown unit is reported later."""
    unit, units = plain(column.unit), FACTORS.get(_QUANTITY.get(quantity, quantity), {})
    return unit in units or unit not in _ANY_UNIT


def _named(columns: Sequence[Column], wanted: str) -> list[list[Column]]:
    """The columns that an option names: by title, by name without the unit, or by number."""
    tests = (
        lambda c: c.title == wanted.strip(),
        lambda c: c.title.casefold() == wanted.strip().casefold(),
        lambda c: c.name != "" and c.name == plain(wanted),
        lambda c: str(c.index + 1) == wanted,
    )
    return [matches for test in tests if (matches := list(filter(test, columns)))][:1]


def recognise(titles: Sequence[str], options: ReadOptions) -> Header:
    columns = [Column.parse(index, title) for index, title in enumerate(titles)]
    cycler = next(
        cycler
        for cycler in CYCLERS
        if all(any(re.fullmatch(mark, c.name) for c in columns) for mark in cycler.marks)
    )
    found: dict[str, list[list[Column]]] = {}
    for quantity in (
        "time",
        "clock",
        "voltage",
        "current",
        "temperature",
        "ambient",
        "soc",
        "state",
    ):
        if wanted := getattr(options, f"{_QUANTITY.get(quantity, quantity)}_column"):
            found[quantity] = [] if quantity in _QUANTITY else _named(columns, wanted)
            continue
        # Where both are there, "t" is the time and "T" the temperature.
        twin = {"clock": "T", "temperature": "t"}.get(quantity)
        has_both = {"t", "T"} <= {c.title for c in columns}
        usable = [c for c in columns if _fits(c, quantity) and not (has_both and c.title == twin)]
        names = dict.fromkeys((*getattr(cycler, quantity), *getattr(PLAIN, quantity)))
        ranked = ([c for c in usable if re.fullmatch(name, c.name)] for name in names)
        found[quantity] = [tied for tied in ranked if tied]
    time = [tied[0] for tied in found["time"] + found["clock"]][:1]
    found["temperature"] = [tied for tied in found["temperature"] if tied[:1] != time]
    return Header(cycler, columns, found)
