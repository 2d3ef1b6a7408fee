"""A trained estimator as numbers, with the NumPy and the C that run on them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple


class Released(NamedTuple):
    """How the C of an earlier model differs from its release's. SOC_MODEL_ID stays that release's,
    so that firmware still takes the states that it has stored."""

    # The constants that the C has gained, and those that it no longer uses.
    added: Collection[str] = ()
    retired: Collection[str] = ()
    # Words of today's headers, and those that stood in their place.
    words: tuple[str, str] = ("", "")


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
    released: Released = field(default_factory=Released)


def beside(module_file: str, name: str = "stream") -> Path:
    """The C source of this name in a module's folder."""
    return Path(module_file).with_name(name)
