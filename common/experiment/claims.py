"""A paper's statements as comparisons over seeds, and the rules that judge them."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from common.experiment.gains import Gain, Interval, Published
from common.experiment.verdicts import NOT_RUN, RELATIVE_BAND, Basis
from common.measurements import Array

YES, NO, INCONCLUSIVE = "yes", "no", "inconclusive"
# As a reader sees them.
ANSWERS = {YES: YES, NO: NO, INCONCLUSIVE: "cannot tell", NOT_RUN: "not tested", "": ""}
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
    """A statement in our words: a claimed gain, or margins that must all favour the paper.

    With no margins it was not run, and `evidence` says why.
    """

    section: str
    claim: str
    test: Gain | Sequence[Margin]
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
    """How many of its margins hold, fail and stay open."""
    margins = () if isinstance(claim.test, Gain) else claim.test
    return Counter(_outcome(margin, 1 if claim.one_of else len(margins)) for margin in margins)


def _supported(gain: Gain) -> Interval:
    """The ratios that a verdict must allow for."""
    if gain.seeds < LEAST_SEEDS or not gain.interval:
        return Interval(0.0, np.inf)
    return gain.interval._replace(low=0.0) if gain.limit else gain.interval


def is_a_gain(gain: Gain) -> str:
    low, high = _supported(gain)
    return YES if high < 1 else NO if low > 1 else INCONCLUSIVE


def holds(claim: Claim) -> str:
    if isinstance(claim.test, Gain):
        return is_a_gain(claim.test)
    found, total = outcomes(claim), len(claim.test)
    if not total:
        return NOT_RUN
    if found[YES] == total:
        return YES
    return NO if found[NO] >= (total if claim.one_of else 1) else INCONCLUSIVE


def as_large(gain: Gain, published_ratio: float) -> str:
    """Whether the gain is as large as the paper's, within the band that any number gets."""
    low, high = _supported(gain)
    if high < min(1.0, published_ratio ** (1 - RELATIVE_BAND)):
        return YES
    return NO if low > published_ratio else INCONCLUSIVE


def limited(claim: Claim, limit: str) -> Claim:
    """The claim, with all of its evidence under this limit."""
    if isinstance(claim.test, Gain):
        return replace(claim, test=replace(claim.test, limit=limit))
    return replace(claim, test=[replace(margin, limit=limit) for margin in claim.test])


def limits(claim: Claim) -> list[str]:
    """Why some of its evidence cannot count against the paper."""
    if isinstance(gain := claim.test, Gain):
        texts, seeds = [gain.limit], [gain.seeds]
    else:
        texts, seeds = [m.limit for m in gain], [len(m.values) for m in gain if not m.exact]
    found = [part for text in texts for part in text.split(", ") if part]
    if few := [count for count in seeds if count < LEAST_SEEDS]:
        share = f" in {len(few)} of {len(seeds)} comparisons" * (len(few) < len(seeds))
        found.append(f"{max(few)} seed{'s' * (max(few) > 1)}{share}")
    return list(dict.fromkeys(found))


def compared(
    model: str,
    rival: str,
    tests: Iterable[tuple[Hashable, Array, Array]],
    rows: dict[str, Any] | None = None,
    limit: str = "",
    measure: str = "mean RMSE",
) -> tuple[Gain, str]:
    """A claim's test and evidence, from the `tests` of `Gain.of`.

    `rows` names the same tests in `published.csv`, if the paper gives their errors.
    """
    each = list(tests)
    gain = Gain.of(each, None if rows is None else Published(model, rival, rows), limit)
    ours, theirs = np.transpose([(own.mean(), other.mean()) for _, own, other in each])
    wins = f"; lower in {(ours < theirs).sum()} of {len(each)} tests" * (len(each) > 1)
    return gain, f"{measure}: {listed({model: ours, rival: theirs})}; {gain.in_words()}{wins}"


def percent(fraction: Any) -> str:
    """The mean of some errors, for a claim's evidence."""
    return f"{100 * np.mean(fraction):.2f} %"


def listed(errors: Mapping[Any, Any]) -> str:
    return ", ".join(f"{name} {percent(values)}" for name, values in errors.items())
