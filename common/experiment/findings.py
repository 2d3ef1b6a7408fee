"""What an experiment returns: its numbers, its checks of the paper's claims, and its figures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from common.measurements import Array

if TYPE_CHECKING:
    from common.experiment.style import Gallery


class Where(NamedTuple):
    """Names one row of `published.csv`. A part that does not apply is empty."""

    table: str
    model: str
    train: str
    test: str
    temperature_c: int | str
    metric: str


@dataclass(frozen=True)
class Score:
    """Our values for one published number, one for each seed. Errors are fractions of SOC.

    With no values it was not run, and `note` names the absent file.
    """

    where: Where
    values: Sequence[float] | Array
    epochs: int | None = None
    paper_epochs: int | None = None
    substitute: bool = False
    note: str = ""


@dataclass(frozen=True)
class Claim:
    """A statement of the paper, in our words. `holds` is None where it could not be tested."""

    claim: str
    holds: bool | None
    evidence: str


@dataclass(frozen=True)
class Reading:
    """One answer to a question that the paper leaves open, and what it scores for each seed."""

    question: str
    reading: str
    scored_on: str
    values: Sequence[float] | Array
    chosen: bool = False
    metric: str = "rmse"
    unit: str = "%"


@dataclass
class Findings:
    scores: list[Score]
    claims: list[Claim]
    readings: list[Reading]
    draw: Callable[["Gallery"], None]
    # Further results, by file name.
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
