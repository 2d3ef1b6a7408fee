"""A claimed gain as one pooled ratio of errors, with its confidence interval."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from common.measurements import Array

_CONFIDENCE = 0.95


class Interval(NamedTuple):
    low: float
    high: float


class Published(NamedTuple):
    """The rows of `published.csv` from which the paper's own ratio comes."""

    model: str
    rival: str
    # The values that the rows have in other columns. A list allows any of its values.
    rows: dict[str, Any]
    # What stands in for the rival on our side, if that is not the same method.
    stand_in: str = ""


def _interval(log_ratios: Sequence[float]) -> Interval | None:
    count = len(log_ratios)
    if count < 2:
        return None
    half = stdtrit(count - 1, (1 + _CONFIDENCE) / 2) * np.std(log_ratios, ddof=1) / np.sqrt(count)
    return Interval(*np.exp(np.mean(log_ratios) + np.array([-half, half])).tolist())


@dataclass(frozen=True, eq=False)
class Gain:
    """One method's errors over a rival's. A ratio below 1 is a gain."""

    # Each test's log ratio, for each pair of models that was trained apart: (training set, seed).
    pairs: dict[tuple[Hashable, int], list[float]]
    published: Published | None = None
    # A reduced budget or substitute data. Such a gain cannot count against the paper.
    limit: str = ""

    @classmethod
    def of(
        cls,
        tests: Iterable[tuple[Hashable, Array, Array]],
        published: Published | None = None,
        limit: str = "",
    ) -> "Gain":
        """A test is its training set, and the method's and the rival's error for each seed."""
        pairs = defaultdict(list)
        for training_set, errors, rivals in tests:
            for seed, log_ratio in enumerate(np.log(errors / rivals)):
                pairs[training_set, seed].append(float(log_ratio))
        return cls(dict(pairs), published, limit)

    @property
    def seeds(self) -> int:
        return len({seed for _, seed in self.pairs})

    @property
    def ratio(self) -> float:
        """The geometric mean over the pairs."""
        return float(np.exp(np.mean([np.mean(tests) for tests in self.pairs.values()])))

    @property
    def interval_by_pair(self) -> Interval | None:
        return _interval([float(np.mean(tests)) for tests in self.pairs.values()])

    @property
    def interval_by_seed(self) -> Interval | None:
        """Pairs with one seed share their first weights, so they may count as one observation."""
        by_seed = defaultdict(list)
        for (_, seed), tests in self.pairs.items():
            by_seed[seed].append(np.mean(tests))
        return _interval([float(np.mean(means)) for means in by_seed.values()])

    @property
    def interval(self) -> Interval | None:
        """The ratios that either way of pooling leaves possible. One seed gives none."""
        by_pair, by_seed = self.interval_by_pair, self.interval_by_seed
        if not (by_pair and by_seed):
            return None
        return Interval(min(by_pair.low, by_seed.low), max(by_pair.high, by_seed.high))

    def in_words(self) -> str:
        span = " ({:.2f} to {:.2f})".format(*self.interval) if self.interval else ""
        return f"ratio {self.ratio:.2f}{span}"
