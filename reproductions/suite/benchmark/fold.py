"""One training and its test."""

from dataclasses import dataclass, field

from common.measurements import Run


@dataclass(frozen=True)
class Fold:
    # The table that it belongs to: a data set, with its case in brackets if it has several.
    dataset: str
    name: str
    train: list[Run]
    test: list[Run]
    # For each temperature, its test drives and their charges as one log.
    service: list[Run] = field(default_factory=list)
    # A model first trains as in this fold, and is then fine-tuned on `train`, if that has runs.
    first: "Fold | None" = None

    @property
    def fine_tunes(self) -> bool:
        return bool(self.first and self.train)
