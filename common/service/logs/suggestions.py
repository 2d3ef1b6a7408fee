"""When no column has a name that we know: which are the likeliest, and what to tell the user."""

import re
from collections.abc import Sequence

from common.service.logs.header import REQUIRED, Column, Header
from common.service.logs.options import BY_PERIOD, ReadOptions
from common.service.logs.units import FACTORS, plain
from common.service.logs.words import NO_READING, has, quantities
from common.support.errors import InputError

_LISTED = 20
_NO_TIME = " If it has no time, give the seconds between its rows with --period-s."
# Beside the quantity's own words.
_HINTS = {"voltage": "[vu]", "current": "i", "temperature": "t", "state": "state|status|mode|step"}
_HINTS["soc"] = r"level|remaining|percent\w*|gauge"
# Not what a cell or a pack itself has.
_OTHER = rf"{NO_READING}|max|min(?!$)|ref|mot(or)?|phase|solar|pv|charger|aux|load|ocv|left|to"
_OTHER += "|(voltage|current) charge"


class NoHeaderError(InputError):
    def __init__(self, message: str, recognised: int, guesses: dict[str, str]) -> None:
        super().__init__(message)
        self.recognised = recognised
        # The titles that their units alone give away, by quantity, if that leaves none missing.
        self.guesses = guesses


def option(name: str, value: str) -> str:
    """As it would be typed."""
    return f"--{name} {value}" if re.fullmatch(r"[\w.-]+", value) else f'--{name} "{value}"'


def _has_unit(column: Column, quantity: str) -> bool:
    return plain(column.unit) in FACTORS.get(quantity, ())


def is_likely(column: Column, quantity: str) -> bool:
    """By its unit or a word, unless another word rules it out."""
    named = quantities(column.words)
    is_hinted = quantity in named or has(column.words, _HINTS.get(quantity, quantity))
    fits = is_hinted or (_has_unit(column, quantity) and quantity != "soc")
    return fits and named <= {quantity} and not has(column.words, _OTHER)


def likeliest(columns: Sequence[Column], quantity: str, wanted: str | None = None) -> list[Column]:
    def unlikeliness(column: Column) -> tuple[bool, ...]:
        return (
            not (wanted and plain(wanted) in plain(column.title)),
            not is_likely(column, quantity),
            not _has_unit(column, quantity),
            quantity not in quantities(column.words),
            not has(column.words, r"bat\w*|pack|cell"),
        )

    return sorted(columns, key=unlikeliness)


def listed(columns: Sequence[Column]) -> str:
    titles = ", ".join(repr(column.title[:40]) for column in columns[:_LISTED])
    return titles + (f" and {len(columns) - _LISTED} more" if columns[_LISTED:] else "")


def not_found(header: Header, quantity: str, wanted: str) -> InputError:
    columns = likeliest(header.columns, quantity, wanted)
    return InputError(f"no column is called {wanted!r}. It has: {listed(columns)}.")


def no_header(nearest: Header | None, options: ReadOptions) -> NoHeaderError:
    by_period = {"time": BY_PERIOD} if options.period_s and not options.time_column else {}
    if nearest is None:
        message = (
            "no header row with time, voltage and current was found. If it has none, give the "
            "columns by number, as in --time-column 1 --voltage-column 2 --current-column 3."
        )
        return NoHeaderError(message + _NO_TIME, 0, by_period)
    known = [column for q in (*REQUIRED, "clock", "step_time") for column in nearest.every(q)]
    taken = [column for column in nearest.columns if column in known]
    free = [column for column in nearest.columns if column not in taken] or nearest.columns
    wanted = {quantity: getattr(options, f"{quantity}_column") for quantity in nearest.missing}
    ranked = {quantity: likeliest(free, quantity, name) for quantity, name in wanted.items()}
    guesses, advice, rate = {}, [], ""
    for quantity, (best, *others) in ranked.items():
        fits = best not in taken and is_likely(best, quantity)
        advice.append(option(f"{quantity}-column", best.title if fits else "NAME"))
        is_alone = _has_unit(best, quantity) and not any(_has_unit(c, quantity) for c in others)
        if fits and is_alone and not wanted[quantity]:
            guesses[quantity] = best.title
        elif quantity == "time" and not fits and not wanted[quantity]:
            rate, guesses = _NO_TIME, by_period
    quantity, name = next(iter(wanted.items()))
    cause = f"no column is called {name!r}" if name else f"no {quantity} column was recognised"
    shown = ranked[quantity] + [column for column in taken if column not in free]
    garbled = "" if listed(shown).isascii() else " If these titles are garbled, give --encoding."
    message = f"{cause} among {listed(shown)}. Name it with {' '.join(advice)}.{rate}{garbled}"
    is_whole = len(guesses) == len(wanted)
    return NoHeaderError(message, len(REQUIRED) - len(wanted), guesses if is_whole else {})
