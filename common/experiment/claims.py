"""A paper's statements as comparisons over seeds, and the one rule that judges them all."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from common.experiment.verdicts import NOT_RUN, Basis
from common.measurements import Array

YES, NO, INCONCLUSIVE = "yes", "no", "inconclusive"
LEAST_SEEDS = 3
_RISK = 0.05


@dataclass(frozen=True, eq=False)
class Margin:
    """One comparison. Each seed gives a value, which is above 0 where the paper is right."""

    values: Array
    # Nothing random went into it, so its one value decides.
    exact: bool = False
    # A reduced budget or substitute data. Such a comparison cannot count against the paper.
    limit: str = ""


def lower(errors: Array, than: Array | float, limit: str = "", exact: bool = False) -> Margin:
    """Seed by seed, `errors` are lower than the others' or than a bound."""
    return Margin(np.asarray(than - errors, dtype=float), exact, limit)


@dataclass(frozen=True)
class Claim:
    """A statement in our words. With no margins it was not run, and `evidence` says why."""

    section: str
    claim: str
    margins: Sequence[Margin]
    evidence: str
    basis: Basis
    # It says that the proposed method beats the paper's baselines.
    ranking: bool = False
    # The paper means one of the comparisons and does not say which, so all must fail for a `no`.
    one_of: bool = False


def _outcome(margin: Margin, comparisons: int) -> str:
    seeds, mean = len(margin.values), float(np.mean(margin.values))
    if not margin.exact and seeds < LEAST_SEEDS:
        return INCONCLUSIVE
    error = 0.0 if margin.exact else float(np.std(margin.values, ddof=1) / np.sqrt(seeds))
    # One-sided t tests. Any of several comparisons can give a `no`, so they share its risk.
    to_hold, to_fail = stdtrit(max(seeds - 1, 1), [1 - _RISK, 1 - _RISK / comparisons]) * error
    if mean > to_hold:
        return YES
    return NO if mean < -to_fail and not margin.limit else INCONCLUSIVE


def outcomes(claim: Claim) -> Counter[str]:
    """How many of its comparisons hold, fail and stay open."""
    sharing = 1 if claim.one_of else len(claim.margins)
    return Counter(_outcome(margin, sharing) for margin in claim.margins)


def holds(claim: Claim) -> str:
    found, total = outcomes(claim), len(claim.margins)
    if not total:
        return NOT_RUN
    if found[YES] == total:
        return YES
    return NO if found[NO] >= (total if claim.one_of else 1) else INCONCLUSIVE


def limits(claim: Claim) -> list[str]:
    """Why some of its comparisons cannot count against the paper."""
    found = [part for margin in claim.margins for part in margin.limit.split(", ") if part]
    few = [len(m.values) for m in claim.margins if not m.exact and len(m.values) < LEAST_SEEDS]
    if few:
        share = f" in {len(few)} of {len(claim.margins)} comparisons"
        found.append(
            f"{max(few)} seed{'s' * (max(few) > 1)}" + share * (len(few) < len(claim.margins))
        )
    return list(dict.fromkeys(found))


def percent(fraction: Any) -> str:
    """The mean of some errors, for a claim's evidence."""
    return f"{100 * np.mean(fraction):.2f} %"


def listed(errors: Mapping[Any, Any]) -> str:
    return ", ".join(f"{name} {percent(values)}" for name, values in errors.items())
