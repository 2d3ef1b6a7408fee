"""Settings that know where they come from, and a user's changes to them.

A method's settings are a frozen dataclass. `stated` and `chosen` give its fields their defaults.
"""

import dataclasses
import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeVar, get_args, get_origin, get_type_hints

from common.support.errors import InputError, unknown_name

__all__ = ["chosen", "stated"]

OUR_CHOICE = "our choice"
_Settings = TypeVar("_Settings", bound=Any)
_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class About:
    """What is known of one setting."""

    # Its place in the paper, or OUR_CHOICE.
    source: str = ""
    note: str = ""
    # The other values that the sweep tries. A dict also names settings that must change with it.
    others: tuple[Any, ...] = ()
    # Its value in the paper's tables.
    in_tables: Any = None
    # We had seen a test result when we chose it.
    after_a_test: bool = False
    # False if it plays no part in training, so that a change needs no new model.
    trains: bool = True
    # True if only training reads it, so that a trained model's estimates do not rest on it.
    only_in_training: bool = False
    # The smallest number allowed. Otherwise that is 1 for a count, and 0 for any other.
    least: float | None = None
    most: float = math.inf


def stated(
    value: Any, source: str, note: str = "", outside_tables: Any = None, **about: Any
) -> Any:
    """A setting that the paper gives, in the section or equation `source`. The tables use `value`.
    So do `train` and the benchmark, unless there is an `outside_tables`."""
    default = value if outside_tables is None else outside_tables
    known = About(source, note, in_tables=value, **about)
    return dataclasses.field(default=default, metadata={About: known})


def chosen(value: Any, note: str = "", **about: Any) -> Any:
    """A setting that the paper leaves open. `others` names what else its text allows."""
    return stated(value, OUR_CHOICE, note, **about)


def about(*settings: Any) -> dict[str, About]:
    """By name, for these dataclasses or their instances."""
    fields = [field for each in settings for field in dataclasses.fields(each)]
    return {field.name: field.metadata.get(About, About()) for field in fields}


def for_tables(kind: type[_Settings]) -> _Settings:
    """The settings behind a paper's tables."""
    known = about(kind).items()
    return kind(**{name: each.in_tables for name, each in known if each.in_tables is not None})


def as_typed(value: Any) -> str:
    """A value as `--set` takes it."""
    if isinstance(value, tuple):
        return ",".join(map(as_typed, value))
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def in_words(changes: Mapping[str, Any]) -> str:
    values = {name: tuple(v) if isinstance(v, list) else v for name, v in changes.items()}
    return " ".join(f"{name}={as_typed(value)}" for name, value in values.items())


def described(*kinds: type) -> list[tuple[str, str]]:
    """Each setting as `--set` would give its value in the tables, and where that comes from."""
    values = {name: v for kind in kinds for name, v in vars(for_tables(kind)).items()}
    rows = []
    for name, known in about(*kinds).items():
        text = ": ".join(filter(None, (known.source or OUR_CHOICE, known.note)))
        others = [other[name] if isinstance(other, dict) else other for other in known.others]
        if others:
            text += f" (also tried: {'; '.join(map(as_typed, others))})"
        rows.append((in_words({name: values[name]}), text))
    return rows


def from_command_line(assignments: Iterable[str]) -> dict[str, str]:
    changes: dict[str, str] = {}
    for assignment in assignments:
        name, equals, value = (part.strip() for part in assignment.partition("="))
        if not (name and equals and value):
            raise InputError(f"--set takes NAME=VALUE, as in epochs=10, not {assignment!r}.")
        if changes.setdefault(name, value) != value:
            raise InputError(f"--set gives {name} twice, as {changes[name]} and as {value}.")
    return changes


def checked(changes: Mapping[str, Any], *kinds: type) -> dict[str, Any]:
    """Changes to these dataclasses, as text or as values, with each in its setting's type."""
    known = about(*kinds)
    types = {name: hint for kind in kinds for name, hint in get_type_hints(kind).items()}
    found = {}
    for name, given in changes.items():
        if not known:
            raise InputError(f"This method has no settings, so {name} cannot be set.")
        if name not in known:
            raise unknown_name("setting", name, known)
        try:
            found[name] = _converted(given, types[name], known[name])
        except (TypeError, ValueError):
            wanted = _wanted(types[name], known[name])
            raise InputError(f"The setting {name} takes {wanted}, not {given!r}.") from None
    return found


def changed(settings: _Settings, changes: Mapping[str, Any]) -> _Settings:
    return dataclasses.replace(settings, **checked(changes, type(settings)))


def free_after_training(settings: Any, *also: type) -> list[str]:
    """The names that leave trained weights valid, with those of the dataclasses `also`."""
    known, others = about(settings).items(), about(*also)
    return [n for n, each in known if n in others or each.only_in_training or not each.trains]


def _limits(kind: type, known: About) -> tuple[float, float]:
    return known.least if known.least is not None else 1 if kind is int else 0, known.most


def _converted(given: Any, kind: Any, known: About) -> Any:
    if get_origin(kind) is Literal:
        allowed = [as_typed(value) for value in get_args(kind)]
        return get_args(kind)[allowed.index(as_typed(given))]
    if get_origin(kind) is tuple:
        if isinstance(given, str):
            given = [part.strip() for part in given.strip("()[] ").rstrip(",").split(",")]
        parts, kinds = list(given) if isinstance(given, Iterable) else [given], get_args(kind)
        if kinds[-1] is ...:
            kinds = kinds[:1] * max(len(parts), 1)
        return tuple(_converted(*pair, known) for pair in zip(parts, kinds, strict=True))
    if kind is bool and as_typed(given).lower() in _TRUTHS:
        return _TRUTHS[as_typed(given).lower()]
    if kind is str and isinstance(given, str):
        return given
    if kind in (int, float) and isinstance(given, str | numbers.Real) and type(given) is not bool:
        number, (least, most) = float(given), _limits(kind, known)
        if math.isfinite(number) and least <= number <= most and kind(number) == number:
            return kind(number)
    raise ValueError(given)


def _wanted(kind: Any, known: About) -> str:
    if get_origin(kind) is Literal:
        return " or ".join(map(as_typed, get_args(kind)))
    if get_origin(kind) is tuple:
        kinds = get_args(kind)
        count = "one or more" if kinds[-1] is ... else len(kinds)
        return f"{count} values with commas between them, each {_wanted(kinds[0], known)}"
    if kind in (int, float):
        least, most = _limits(kind, known)
        span = f"from {least:g} to {most:g}" if most < math.inf else f"of {least:g} or more"
        return f"a {'whole ' if kind is int else ''}number {span}"
    return "true or false" if kind is bool else "a name"
