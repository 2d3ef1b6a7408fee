"""Recognising a header row, and the column for each quantity in it."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field

from common.service.logs.cyclers import (
    BDF_KEPT,
    BDF_TITLES,
    CYCLERS,
    PACK,
    PLAIN,
    TRANSLATED,
    Cycler,
)
from common.service.logs.options import BY_PERIOD, ReadOptions
from common.service.logs.units import FACTORS, plain, spellings
from common.service.logs.words import NO_READING, has, quantities, words_of
from common.support.errors import InputError

REQUIRED = ("time", "voltage", "current")
# The quantity whose units and options another one shares.
_QUANTITY = {"clock": "time", "step_time": "time"}
_QUANTITY |= {"other_electrode": "voltage", "cell_voltage": "voltage"}
_BRACKETED = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d\u3010\u3011", "()[][]")
_SLASHED = re.compile(r"(.*)/([^/()\[\]]*)")
_SUFFIX = re.compile(r"(.+?)(?:[\s_,-]+in)?[\s_,-]+((?:deg(?:ree)?[\s_]*)?[^\s_,-]+)")
_JOINED = re.compile("(time|voltage|current|temp(?:erature)?|soc)(.+)")
_FOREIGN_WORD = re.compile("[\u4e00-\u9fff\uac00-\ud7af\u0400-\u04ff]+")
_ANY_UNIT = {unit for units in FACTORS.values() for unit in units} - {"1", "01"}
# Titles that are nothing but a unit, with the name that they stand for.
_UNIT_AS_NAME = spellings(
    {"mv millivolts": "v", "ma ua mamps uamps milliamps": "i", "minutes hours millis micros": "t"}
    | {"volts": "voltage", "amps": "current", "seconds": "time", "ah mah amphr mamphr": "ah"}
)
_PROBE_NAME = r"(aux|pack|cell|batt?|battery|module)?tc?\d+|t(cell|batt?|pack|amb|surf)\w*|t"
_PLACE = r"ambient|chamber|surface|cell|batt?(ery)?|pack|probe|sensor|aux"
# An SOC that is no label for the whole battery.
_NO_LABEL = rf"{NO_READING}|est\w*|pred\w*|hat|[eu]?kf|min|max|status|state(?! ?of)|cell \d+"
_DEGREES = re.compile(r"(?i)[°º]\s*[cf]|[\u2103\u2109]|deg(ree)?s?[\s_]*[cf]|celsius|fahrenheit")


def _with_unit(pattern: re.Pattern[str], title: str) -> re.Match[str] | None:
    found = pattern.fullmatch(title)
    return found if found and plain(found[2]) in _ANY_UNIT else None


@dataclass(frozen=True)
class Column:
    index: int
    title: str
    name: str
    unit: str = field(compare=False)
    words: str = ""

    @classmethod
    def parse(cls, index: int, title: str) -> "Column":
        """Split `Current (mA)`, `I/mA`, `current_mA` and the like into a name and a unit."""
        title = title.strip().strip("'")
        name = "time (ms)" if plain(title) == "mstoday" else title.translate(_WIDE_BRACKETS)  # VESC
        name = _FOREIGN_WORD.sub(lambda word: TRANSLATED.get(word[0].lower(), word[0]), name)
        unit, words = "", words_of(name)
        if plain(name) in _UNIT_AS_NAME and not re.search(r"[(\[/]", name):
            name, unit = _UNIT_AS_NAME[plain(name)], name
        elif found := _with_unit(_SLASHED, name):
            name, unit = found[1], found[2]
        elif inside := _BRACKETED.findall(name):
            # As in `Cell Voltage [3] (mV)` and `SoC (House) [%]`.
            name, unit = _BRACKETED.sub("", name), max(inside, key=lambda u: plain(u) in _ANY_UNIT)
            if "cell" in name.lower() and inside[0].isdecimal():
                name, unit = name + inside[0], unit * (not unit.isdecimal())
        elif "/" in name and plain(name) != "datetime":
            name, unit = name.rsplit("/", 1)
        elif found := _with_unit(_JOINED, plain(name)) or _with_unit(_SUFFIX, name):
            name, unit = found[1], found[2]
        # In any code page, an odd letter before A, V or s is µ, and elsewhere a degree sign.
        unit = re.sub(r"([^\W -~]|\ufffd)+(?=[AVs])", "\u00b5", unicodedata.normalize("NFKC", unit))
        unit = re.sub("[^ -~\u00b5]", "", unit)
        if re.fullmatch(f"{PACK}+", plain(name)):  # As in `Total V`.
            name += next((q for q in ("voltage", "current") if plain(unit) in FACTORS[q]), "")
        return cls(index, title, plain(name), unit.strip() if plain(unit) else "", words)


@dataclass(frozen=True)
class Header:
    cycler: Cycler
    columns: Sequence[Column]
    # The candidates for each quantity, best first. Those that tie share a list.
    found: dict[str, list[list[Column]]]

    @property
    def missing(self) -> list[str]:
        times = self.found["time"] or self.found["clock"] or self.found["step_time"]
        return [q for q in REQUIRED if not (times if q == "time" else self.found[q])]

    @property
    def is_bdf(self) -> bool:
        return any(titles <= {column.title for column in self.columns} for titles in BDF_TITLES)

    @property
    def kept(self) -> list[Column]:
        """A BDF file's columns that are only handed on."""
        found = (c for c in self.columns if c.name in BDF_KEPT and self.is_bdf)
        return [c for c in found if plain(c.unit) in ("", "1", "s", "second")]

    def one(self, quantity: str) -> Column | None:
        if not self.found[quantity]:
            return None
        tied = self.found[quantity][0]
        best = [column for column in tied if _doubt(column) == min(map(_doubt, tied))]
        # The same quantity in two units is no conflict.
        option = _QUANTITY.get(quantity, quantity)
        if len({column.unit for column in best}) < len(best) and option in REQUIRED:
            titles = " and ".join(f"{c.title!r} (column {c.index + 1})" for c in best[:2])
            raise InputError(
                f"{titles} could each be the {option}. Name one with "
                f"--{option}-column {best[0].index + 1} or --{option}-column {best[1].index + 1}."
            )
        return best[0]

    def required(self, quantity: str) -> Column:
        column = self.one(quantity) or self.one("clock") or self.one("step_time")
        assert column, "a header is only used once nothing is missing"
        return column

    def every(self, quantity: str) -> list[Column]:
        return [column for tied in self.found[quantity] for column in tied]


def _doubt(column: Column) -> tuple[bool, bool, bool]:
    """Among columns of one name: not |I|, one with a unit, and I before its mean <I>."""
    return "|" in column.title, not column.unit, "<" in column.title


def _fits(column: Column, quantity: str) -> bool:
    """`T (°C)` is no time and `t (s)` no temperature. An unknown unit is reported later."""
    unit, units = plain(column.unit), FACTORS.get(_QUANTITY.get(quantity, quantity), {})
    return unit in units or (unit not in _ANY_UNIT and quantity != "counter")


def _is_probe(column: Column, cycler: Cycler) -> bool:
    """By its name or by its degrees. A bare C may also be coulombs or a C-rate."""
    if re.search("/(s|min|h)$", column.unit.lower()) or not _fits(column, "temperature"):
        return False
    if (named := quantities(column.words)) or _DEGREES.search(column.title):
        return named <= {"temperature"}
    names = "|".join((*cycler.names.get("temperature", ()), _PROBE_NAME, "ambient|chamber"))
    is_placed = has(column.words, _PLACE) and plain(column.unit) in FACTORS["temperature"]
    return bool(is_placed or re.fullmatch(names, column.name))


def _named(columns: Sequence[Column], wanted: str) -> list[list[Column]]:
    """The columns that an option names: by title, by name without the unit, or by number."""
    if wanted == BY_PERIOD:
        return [[Column(-1, wanted, "", "s")]]
    tests = (
        lambda c: c.title == wanted.strip(),
        lambda c: c.title.casefold() == wanted.strip().casefold(),
        lambda c: c.name != "" and c.name == plain(wanted),
        lambda c: str(c.index + 1) == wanted,
    )
    return [matches for test in tests if (matches := list(filter(test, columns)))][:1]


def recognise(titles: Sequence[str], options: ReadOptions) -> Header:
    columns = [Column.parse(index, title) for index, title in enumerate(titles)]
    names = "\n".join(column.name for column in columns)
    cycler = next(c for c in CYCLERS if all(re.search(f"(?m)^({m})$", names) for m in c.marks))
    # A bare "T" is the temperature, unless it comes first and no "t" follows.
    has_t = any(column.title == "t" for column in columns)
    no_times = [c for c in columns if c.title == "T" and (has_t or (c.index and cycler is PLAIN))]
    # So is one beside a time, whose ℃ a code page has garbled.
    garbled = (c for c in columns if c.name == "t" and not (c.unit or c.title.isascii()))
    no_times += [c for c in garbled if c.title.startswith("T") and "time" in names]
    no_times += [c for c in columns if c.title == options.temperature_column]
    found: dict[str, list[list[Column]]] = {}
    for quantity in PLAIN.names:
        if wanted := getattr(options, f"{quantity}_column", None):
            found[quantity] = _named(columns, wanted)
            continue
        usable = [c for c in columns if _fits(c, quantity) and c not in no_times]
        known = dict.fromkeys((*cycler.names.get(quantity, ()), *PLAIN.names[quantity]))
        ranked = ([c for c in usable if re.fullmatch(name, c.name)] for name in known)
        found[quantity] = [tied for tied in ranked if tied]
    if not (found["soc"] or options.soc_column):
        socs = [c for c in columns if quantities(c.words) == {"soc"} and _fits(c, "soc")]
        socs = [c for c in socs if not has(c.words, _NO_LABEL)]
        found["soc"] = [socs] * (len(socs) == 1)
    if options.time_column and not found["time"]:
        found["clock"] = found["step_time"] = []
    if options.temperature_column:
        found["temperature"] = _named(columns, options.temperature_column)
    else:
        ranks = found["time"] + found["clock"], found["voltage"], found["current"]
        taken = [column for ranked in ranks for tied in ranked[:1] for column in tied]
        probes = [c for c in columns if c not in taken and _is_probe(c, cycler)]
        found["temperature"] = [
            [probe] for probe in probes if not (no_times and probe.title == "t")
        ]
    return Header(cycler, columns, found)
