"""The headline score, and intervals from resampling the test runs."""

import numpy as np
import pandas as pd

from common.measurements import Array
from common.scenarios import HEADLINE, MID_RUN, SERVICE
from reproductions.suite.benchmark.causality import NOT_CAUSAL

_RESAMPLES = 5000
# With fewer runs a bootstrap's interval is too narrow.
_ENOUGH_RUNS = 6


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


def unranked(table: pd.DataFrame) -> list[str]:
    """The entrants that were seen to use later samples."""
    if "conditions" not in table:
        return []
    return list(table["estimator"][table["conditions"].str.contains(NOT_CAUSAL)].unique())


def headlines(runs: pd.DataFrame) -> pd.DataFrame:
    """For each data set, best first: the mean RMSE over the headline scenarios, and the 95 %
    interval of how far that is behind the best. Every entrant is resampled on the same runs."""
    found = []
    for dataset, table in runs.groupby("dataset", sort=False):
        scores, resampled = _resampled(table)
        fair = scores.drop(unranked(table)).sort_values(kind="stable")
        board = pd.DataFrame(
            {"dataset": dataset, "headline": scores}, fair.index.union(scores.index, sort=False)
        )
        behind = resampled[fair.index].sub(resampled[fair.index[0]] if len(fair) else 0, axis=0)
        board["behind_low"], board["behind_high"] = behind.quantile(0.025), behind.quantile(0.975)
        board["rank"] = fair.rank(method="min").astype("Int64")
        found.append(board.rename_axis("estimator").reset_index())
    columns = ["dataset", "estimator", "headline", "behind_low", "behind_high", "rank"]
    return pd.concat(found, ignore_index=True)[columns]


def against_the_best_other(table: pd.DataFrame, name: str) -> str:
    """A sentence on one entrant, from the rows of one data set."""
    (scores, resampled), unfair = _resampled(table), unranked(table)
    start = (
        f"On {table['dataset'].iloc[0]}, {name} has a headline RMSE of {scores[name]:.2f} points"
    )
    others = scores.drop([name, *unfair])
    if name in unfair:
        return f"{start}, but it is {NOT_CAUSAL}, so it has no rank."
    if others.empty:
        return f"{start}, and no rival."
    rival, runs = others.idxmin(), table["run"].nunique()
    apart = scores[name] - scores[rival]
    low, high = (np.sign(apart) * (resampled[name] - resampled[rival])).quantile([0.025, 0.975])
    verdict = (
        "so the order is not settled"
        if low <= 0
        else f"so it is {'worse' if apart > 0 else 'better'} on this cell"
    )
    if runs < _ENOUGH_RUNS:
        verdict = f"but {runs} test runs are too few to settle the order"
    return (
        f"{start}. That is {abs(apart):.2f} {'above' if apart > 0 else 'below'} the best other "
        f"entrant, {rival} (paired 95 % interval {low:.2f} to {high:.2f}), {verdict}."
    )
