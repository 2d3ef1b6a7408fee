"""What an experiment returns: its numbers, its checks of the paper's claims, and its figures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from common.experiment.claims import Claim, limited
from common.experiment.gains import Gain
from common.experiment.predictions import Predictions
from common.experiment.verdicts import Basis
from common.measurements import Array

if TYPE_CHECKING:
    from common.experiment.style import Gallery

Values = Sequence[float] | Array
# In `sensitivity.csv`: the question of the sweep's rows, and the name of its first.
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
    # What the values were computed from. A circuit parameter and a mean of other rows have none.
    predictions: Predictions | None = None

    @classmethod
    def of(
        cls, where: Where, predictions: Predictions, basis: Basis, *more: Any, **named: Any
    ) -> "Score":
        errors = predictions.errors(where.metric)
        return replace(cls(where, errors, basis, *more, **named), predictions=predictions)


@dataclass(frozen=True)
class Tried:
    """One answer to a question that the paper leaves open, and what it scores for each seed."""

    question: str
    name: str
    scored_on: str
    values: Values
    chosen: bool = False
    metric: str = "rmse"
    unit: str = "%"
    # A reduced budget or substitute data, if it has either.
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


@dataclass
class Findings:
    scores: list[Score] = field(default_factory=list)
    # By ID: the paper's statements, and those of our own that it does not make.
    claims: dict[str, Claim] = field(default_factory=dict)
    observations: dict[str, Claim] = field(default_factory=dict)
    tried: list[Tried] = field(default_factory=list)
    figures: list[Callable[["Gallery"], None]] = field(default_factory=list)
    # Further results, by file name.
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    def __add__(self, other: "Findings") -> "Findings":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        both: list[Any] = [a | b if isinstance(a, dict) else a + b for a, b in pairs]
        return Findings(*both)

    def departed(self) -> "Findings":
        """For a run that went against the paper's text, and so cannot count against its claims."""
        claims = {n: replace(limited(c, DEPARTS), basis="departed") for n, c in self.claims.items()}
        return replace(self, claims=claims)
