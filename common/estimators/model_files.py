"""The stored form of a model: a JSON card and plain arrays. Reading one runs no code."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from common.measurements import Array
from common.support.arrays import pack, unpack
from common.support.errors import InputError
from common.support.file_sets import FileSet, start_of
from common.support.files import write_bytes, write_json

FORMAT = "soc-repro-model"
FORMAT_VERSION = 1
CARD, WEIGHTS = "card.json", "weights.npz"


def model_in(folder: Path) -> FileSet:
    def ours(folder: Path) -> tuple[str, ...]:
        return (CARD, WEIGHTS) if f'"format": "{FORMAT}"' in start_of(folder / CARD) else ()

    return FileSet(folder, CARD, ours)


@dataclass(frozen=True, eq=False)
class ModelFiles:
    card: dict[str, Any]
    arrays: dict[str, Array]
    origin: str = "The model"

    def weights_sha256(self) -> str:
        return str(self.card.get("weights_sha256") or hashlib.sha256(pack(self.arrays)).hexdigest())

    def write(self, folder: Path, is_our_folder: bool = False) -> None:
        """Create `folder`, or replace the model in it. Its other files stay. In a folder of our
        own, even a card that is damaged beyond recognition is replaced."""
        weights = pack(self.arrays)
        card = {"format": FORMAT, "format_version": FORMAT_VERSION} | self.card
        card["weights_sha256"] = hashlib.sha256(weights).hexdigest()
        in_a_store = FileSet(folder, CARD, lambda _: (CARD, WEIGHTS), keeps_checksums=False)
        with (in_a_store if is_our_folder else model_in(folder)).replaced() as staging:
            write_bytes(staging / WEIGHTS, weights)
            write_json(staging / CARD, card)

    @classmethod
    def read(cls, folder: Path) -> "ModelFiles":
        for name in (CARD, WEIGHTS):
            if not (folder / name).is_file():
                raise InputError(f"{folder} is not a model folder: it has no {name}.")
        try:
            card = json.loads((folder / CARD).read_bytes())
        except ValueError as error:
            raise InputError(f"{folder / CARD} is damaged: it is not JSON ({error}).") from error
        if not isinstance(card, dict) or card.get("format") != FORMAT:
            raise InputError(f"{folder / CARD} is not the card of a soc-repro model.")
        if card.get("format_version") != FORMAT_VERSION:
            raise InputError(
                f"{folder / CARD} has format version {card.get('format_version')}, and this "
                f"release reads version {FORMAT_VERSION}. Upgrade soc-repro."
            )
        weights = (folder / WEIGHTS).read_bytes()
        if hashlib.sha256(weights).hexdigest() != card.get("weights_sha256"):
            raise InputError(f"{folder / WEIGHTS} is damaged: its checksum is not the card's.")
        try:
            return cls(card, unpack(weights), str(folder))
        except ValueError as error:
            raise InputError(f"{folder / WEIGHTS} is damaged: {error}.") from error
