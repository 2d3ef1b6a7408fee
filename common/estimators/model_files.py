"""The stored form of a model: a JSON card and plain arrays. Reading one runs no code."""

import hashlib
import json
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from common.arrays import pack, unpack
from common.errors import InputError
from common.files import partial_beside, write_bytes, write_json
from common.measurements import Array

FORMAT = "soc-repro-model"
FORMAT_VERSION = 1
CARD, WEIGHTS = "card.json", "weights.npz"


@dataclass(frozen=True, eq=False)
class ModelFiles:
    card: dict[str, Any]
    arrays: dict[str, Array]
    origin: str = "The model"

    def write(self, folder: Path) -> None:
        """Create `folder`, or replace the model in it. Its other files stay."""
        weights = pack(self.arrays)
        card = {"format": FORMAT, "format_version": FORMAT_VERSION} | self.card
        card["weights_sha256"] = hashlib.sha256(weights).hexdigest()
        folder = folder.resolve()
        # Both files are complete before either moves in, so a full disk spoils nothing.
        staging = partial_beside(folder / CARD if folder.is_dir() else folder)
        try:
            write_bytes(staging / WEIGHTS, weights)
            write_json(staging / CARD, card)
            try:
                staging.rename(folder)
            except OSError:
                if not folder.is_dir():
                    raise
                for name in (WEIGHTS, CARD):
                    (staging / name).replace(folder / name)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(folder)) from error
        finally:
            shutil.rmtree(staging, ignore_errors=True)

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
