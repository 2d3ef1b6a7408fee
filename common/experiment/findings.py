"""What an experiment returns: its numbers, its checks of the paper's claims, and its figures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from common.experiment.claims import Claim, limited
from common.experiment.gains import Gain, Published
from common.experiment.verdicts import Basis
from common.measurements import Array

if TYPE_CHECKING:
    from common.experiment.style import Gallery

Values = Sequence[float] | Array
# The question of the sweep's readings, and the name of ours among them.
OPEN_SETTINGS, OURS = "Open settings", "ours"
DEPARTS = "departs from the text"


class Where(NamedTuple):
    """Names one published number. A part that does not apply is empty."""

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
    values: Values
    basis: Basis
    epochs: int | None = None
    paper_epochs: int | None = None
    substitute: bool = False
    note: str = ""
    # Where we left the paper's text: the values when it is followed.
    as_printed: Values = ()


@dataclass(frozen=True)
class Reading:
    """One answer to a question that the paper leaves open, and what it scores for each seed."""

    question: str
    reading: str
    scored_on: str
    values: Values
    chosen: bool = False
    metric: str = "rmse"
    unit: str = "%"
    # A reduced budget or substitute data, if this reading has either.
    conditions: str = ""
    # In the sweep of open settings: the one that was changed, and the gain that is left.
    setting: str = ""
    gain: Gain | None = None


@dataclass(frozen=True)
class Headline:
    """The proposed method's numbers that the paper leads with."""

    title: str
    # The values that their rows have in some columns of the comparison.
    rows: dict[str, str]


@dataclass(frozen=True)
class Contest:
    """The comparison that the sweep of open settings repeats: the method against one rival."""

    published: Published
    # What both are scored on, in words.
    tests: str
    # For networks that are too large to sweep: the settings of a smaller size, and that in words.
    smaller: dict[str, Any] = field(default_factory=dict)
    size: str = ""
    # Values of the column `train` that also get rows of their own. Their tests' names begin so.
    training_sets: Sequence[str] = ()


@dataclass
class Findings:
    scores: list[Score] = field(default_factory=list)
    claims: list[Claim] = field(default_factory=list)
    readings: list[Reading] = field(default_factory=list)
    draw: Callable[["Gallery"], None] = lambda _: None
    # Statements of our own, which the paper does not make.
    observations: list[Claim] = field(default_factory=list)
    # Further results, by file name.
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    def departed(self) -> "Findings":
        """For a run that went against the paper's text, and so cannot count against its claims."""
        claims = (limited(claim, DEPARTS) for claim in self.claims)
        return replace(
            self,
            scores=[replace(score, basis="departed") for score in self.scores],
            claims=[replace(claim, basis="departed") for claim in claims],
        )
