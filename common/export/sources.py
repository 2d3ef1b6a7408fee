"""The source files of a method's parts, in order."""

from pathlib import Path

from common.estimators.portable import Portable

PARTS = Path(__file__).with_name("parts")


def sources(portable: Portable, suffix: str) -> list[str]:
    stems = (PARTS / part for part in ("basics", *portable.parts, "interface"))
    paths = (stem.with_suffix(suffix) for stem in stems)
    return [path.read_text(encoding="utf-8") for path in paths if path.exists()]
