"""The headline score, and intervals from resampling the test runs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from common.measurements import Array
from common.service.scenarios import HEADLINE, MID_RUN, SERVICE
from reproductions.suite.benchmark.fairness import FAULTS

_RESAMPLES = 5000
# With fewer runs a bootstrap's interval is too narrow.
_ENOUGH_RUNS = 6
_PAIR_COLUMNS = ["dataset", "estimator", "against", "difference", "low", "high", "verdict"]
_UNSETTLED, _TOO_FEW = "not settled", "too few runs"


def interval(values: Array) -> tuple[float, float]:
    """The 95 % bootstrap interval of the mean of `values`, which has shape (runs,)."""
    draws = np.random.default_rng(0).choice(values, (_RESAMPLES, len(values)))
    low, high = np.percentile(draws.mean(axis=1), [2.5, 97.5])
    return float(low), float(high)


def _resampled(table: pd.DataFrame) -> tuple[pd.Series, pd.DataFrame]:
    """For one data set: each entrant's headline, and the same on each resampling of the runs."""
    table = table[table["scenario"].isin(HEADLINE)]
    rng, scenarios = np.random.default_rng(0), table["scenario"].nunique()
    scores, resampled = [], []
    # Drives and service logs are different runs, so each kind is resampled on its own.
    for kind in (MID_RUN, SERVICE):
        if len(rows := table[table["scenario"].isin(kind)]):
            by_run = rows.pivot_table("rmse", "run", "estimator", "sum") / scenarios
            draws = rng.integers(len(by_run), size=(_RESAMPLES, len(by_run)))
            scores.append(by_run.mean())
            resampled.append(pd.DataFrame(by_run.to_numpy()[draws].mean(1), columns=by_run.columns))
    return sum(scores[1:], scores[0]), sum(resampled[1:], resampled[0])


def unranked(table: pd.DataFrame) -> dict[str, str]:
    """The entrants that get no rank, each with its fault."""
    if "conditions" not in table:
        return {}
    rows = table[["estimator", "conditions"]].drop_duplicates().itertuples(index=False)
    return {name: fault for name, conditions in rows for fault in FAULTS if fault in conditions}


def headlines(runs: pd.DataFrame) -> pd.DataFrame:
    """For each data set, best first: the mean RMSE over the headline scenarios, and the 95 %
    interval of how far that is behind the best. Every entrant is resampled on the same runs."""
    found = []
    for dataset, table in runs.groupby("dataset", sort=False):
        scores, resampled = _resampled(table)
        fair = scores.drop(list(unranked(table))).sort_values(kind="stable")
        board = pd.DataFrame(
            {"dataset": dataset, "headline": scores}, fair.index.union(scores.index, sort=False)
        )
        behind = resampled[fair.index].sub(resampled[fair.index[0]] if len(fair) else 0, axis=0)
        board["behind_low"], board["behind_high"] = behind.quantile(0.025), behind.quantile(0.975)
        board["rank"] = fair.rank(method="min").astype("Int64")
        found.append(board.rename_axis("estimator").reset_index())
    columns = ["dataset", "estimator", "headline", "behind_low", "behind_high", "rank"]
    return pd.concat(found, ignore_index=True)[columns]


def pairs(runs: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """The headline of each of `names` less that of every other entrant, best first, with the
    paired 95 % interval."""
    rows = []
    for dataset, table in runs.groupby("dataset", sort=False):
        (scores, resampled), unfair = _resampled(table), unranked(table)
        for name in filter(scores.__contains__, names):
            for other in scores.drop(name).sort_values(kind="stable").index:
                low, high = (resampled[name] - resampled[other]).quantile([0.025, 0.975])
                verdict = "better" if high < 0 else "worse" if low > 0 else _UNSETTLED
                verdict = _TOO_FEW if table["run"].nunique() < _ENOUGH_RUNS else verdict
                verdict = unfair.get(name) or unfair.get(other) or verdict
                rows.append(
                    (dataset, name, other, scores[name] - scores[other], low, high, verdict)
                )
    return pd.DataFrame(rows, columns=_PAIR_COLUMNS)


def against_the_best_other(table: pd.DataFrame, name: str) -> str:
    """A sentence on one entrant, from the rows of one data set."""
    headline, unfair = _resampled(table)[0][name], unranked(table)
    start = f"On {table['dataset'].iloc[0]}, {name} has a headline RMSE of {headline:.2f} points"
    if name in unfair:
        return f"{start}, but it is {unfair[name]}, so it has no rank."
    others = pairs(table, [name])
    if (others := others[~others["against"].isin(unfair)]).empty:
        return f"{start}, and no rival."
    *_, rival, apart, low, high, verdict = others.iloc[0]
    low, high = (low, high) if apart > 0 else (-high, -low)
    ending = {
        _UNSETTLED: "so the order is not settled",
        _TOO_FEW: f"but {table['run'].nunique()} test runs are too few to settle the order",
    }.get(verdict, f"so it is {verdict} on this cell")
    return (
        f"{start}. That is {abs(apart):.2f} {'above' if apart > 0 else 'below'} the best other "
        f"entrant, {rival} (paired 95 % interval {low:.2f} to {high:.2f}), {ending}."
    )
