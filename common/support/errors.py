"""Failures that a user can act on. Commands print them without a traceback."""

import difflib
import sysconfig
import traceback
from collections.abc import Iterable
from pathlib import Path
from typing import Any


class InputError(ValueError):
    """A file, option or value cannot be used. The message names it and the cause."""


class MissingDataError(InputError):
    """A data file is absent and cannot be fetched."""


class UnreadableDataError(InputError):
    """A data file is the publisher's, but is not laid out as our loader expects."""


class TrainingError(RuntimeError):
    """Training did not give a usable model."""


class DivergedError(TrainingError):
    """The loss or a weight stopped being a number."""


def as_number(name: str, given: Any) -> float:
    """A number of any type, or one in text."""
    try:
        if not isinstance(given, bool):
            return float(given)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} takes a number, not {given!r}.")


def as_whole_number(name: str, given: Any, least: int) -> int:
    number = as_number(name, given)
    if not (least <= number < 2**32 and number.is_integer()):
        raise InputError(f"{name} takes a whole number of {least} or more, not {given!r}.")
    return int(number)


def require_type(name: str, given: object, kind: Any, words: str) -> None:
    if not isinstance(given, kind):
        raise InputError(f"{name} takes {words}, not a {type(given).__name__}.")


def with_its_place(error: BaseException) -> str:
    """An unexpected error, and the last line before it that is neither a library's nor in
    `common`: most likely the researcher's own."""
    foreign = [Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")]
    foreign.append(Path(__file__).parents[1])
    frames = traceback.extract_tb(error.__traceback__)
    own = [f for f in frames if not any(map(Path(f.filename).is_relative_to, foreign))]
    place = "".join(f" (in {f.filename}, line {f.lineno})" for f in (own or frames)[-1:])
    return f"{type(error).__name__}: {error}{place}"


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one as a hint."""
    choices = list(known)
    nearest = difflib.get_close_matches(str(name), choices, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(choices)}.")
