"""A trained estimator as numbers, with the NumPy and the C that run on them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Portable:
    # A `Stream` class, made from `Constants` and an initial SOC. For McMaster, its module and ours
    # that it imports are joined into one. So they need only NumPy 1.26, and share no name.
    stream: Any
    # Sizes are whole numbers, and become macros in C. All else is floats, or arrays of them.
    constants: Mapping[str, Any]
    # C sources without their suffix, each after those that it uses. A name is one of
    # common/service/export/shared_c, and a path is the method's own.
    c_sources: Sequence[str | Path] = ()


def beside(module_file: str, name: str = "stream") -> Path:
    """The C source of this name in a module's folder."""
    return Path(module_file).with_name(name)
