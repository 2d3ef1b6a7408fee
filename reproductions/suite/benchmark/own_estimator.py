"""A user's own estimator: finding its class, and the arguments to make it with."""

import ast
import importlib
import inspect
import sys
import traceback
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from common.support.errors import InputError
from reproductions.suite import registry

# A class, a `functools.partial` of one, or the text that `--estimator` takes.
Given = type | partial[Any] | str
_FORM = 'package.module:Class, or "package.module:Class(units=32)"'


@dataclass(frozen=True, eq=False)
class Own:
    # As in the tables.
    name: str
    maker: partial[Any]

    @property
    def kind(self) -> Any:
        return self.maker.func

    @property
    def fine_tunes(self) -> bool:
        return "warm_start" in inspect.signature(self.kind.fit).parameters

    def made(self, seed: int) -> Any:
        takes_seed = "seed" in inspect.signature(self.kind).parameters
        return self.maker(seed=seed) if takes_seed and not self.has_own_seed else self.maker()

    @property
    def has_own_seed(self) -> bool:
        signature = inspect.signature(self.kind)
        return "seed" in signature.bind_partial(*self.maker.args, **self.maker.keywords).arguments


def cause(error: BaseException, module: str = "") -> str:
    """What went wrong, and at which line of the user's module."""
    frames = traceback.walk_tb(error.__traceback__)
    lines = [number for frame, number in frames if frame.f_globals.get("__name__") == module]
    place = "".join(f", at line {number} of {module}" for number in lines[-1:])
    if isinstance(error, SystemExit):
        return f"it called sys.exit({error.code!r}){place}"
    return f"{type(error).__name__}: {error}{place}"


def _arguments(call: str, reference: str) -> tuple[list[Any], dict[str, Any]]:
    try:
        parsed = ast.parse(f"f{call or '()'}", mode="eval").body
        if isinstance(parsed, ast.Call) and isinstance(parsed.func, ast.Name):
            named = {each.arg: ast.literal_eval(each.value) for each in parsed.keywords if each.arg}
            if len(named) == len(parsed.keywords):
                return [ast.literal_eval(each) for each in parsed.args], named
    except (SyntaxError, ValueError, TypeError):
        pass
    raise InputError(
        f"--estimator {reference}: write the arguments as in Python, with plain values and with "
        "text in quotes, as in Class(units=32, cell='gru')."
    )


def import_estimator(reference: str) -> partial[Any]:
    """The class that `package.module:Class` names. The current folder is searched too."""
    path = reference.partition("(")[0]
    module_name, _, class_name = path.strip().partition(":")
    if not (module_name and class_name) or module_name.startswith("."):
        raise InputError(f"--estimator takes {_FORM}, not {reference!r}.")
    unnamed, named = _arguments(reference.removeprefix(path), reference)
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        found: Any = getattr(importlib.import_module(module_name), class_name)
    except (Exception, SystemExit) as error:
        raise InputError(f"--estimator {reference}: {cause(error, module_name)}.") from error
    return _checked(found, unnamed, named, f"--estimator {reference}")


def _checked(kind: Any, unnamed: Sequence[Any], named: dict[str, Any], name: str) -> partial[Any]:
    if not isinstance(kind, type):
        raise InputError(f"{name} is not a class. Give the class itself: it is made for each fold.")
    for needed in ("fit", "estimate"):
        if not callable(getattr(kind, needed, None)):
            raise InputError(f"{name} has no {needed}() method.")
    try:
        inspect.signature(kind).bind_partial(*unnamed, **named)
    except TypeError as error:
        raise InputError(f"{name} cannot be made with these arguments: {error}.") from error
    return partial(kind, *unnamed, **named)


def _entrant(given: Given, name: str) -> Own:
    if isinstance(given, str):
        return Own(name or given, import_estimator(given))
    kind, unnamed, named = (
        (given.func, given.args, given.keywords) if isinstance(given, partial) else (given, (), {})
    )
    listed = ", ".join([*map(repr, unnamed), *(f"{n}={v!r}" for n, v in named.items())])
    name = name or getattr(kind, "__name__", type(kind).__name__) + (listed and f"({listed})")
    return Own(name, _checked(kind, unnamed, named, name))


def entrants(given: Sequence[Given] | Mapping[str, Given], seeds: int | None) -> list[Own]:
    """A mapping gives each its name."""
    found: list[Own] = []
    for name, each in given.items() if isinstance(given, Mapping) else (("", g) for g in given):
        own = _entrant(each, name)
        if own.name in (*(other.name for other in found), *registry.METHODS):
            raise InputError(
                f"Two methods are called {own.name}. Name a built-in one with --method."
            )
        if own.has_own_seed and (seeds or 1) > 1:
            raise InputError(f"{own.name} is given its seed, so --seeds cannot vary it.")
        found.append(own)
    return found
