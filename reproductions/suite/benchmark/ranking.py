"""The mean errors that rank the methods, and intervals from resampling the test runs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from common.service.scenarios import ERRORS, HEADLINE, MID_RUN, SERVICE
from reproductions.suite.benchmark.fairness import FAULTS
from reproductions.suite.benchmark.scoring import COSTS, GROUP

_RESAMPLES = 5000
# With fewer runs a bootstrap's interval is too narrow.
_ENOUGH_RUNS = 6
_PAIR_COLUMNS = ["dataset", "estimator", "against", "difference", "low", "high", "verdict"]
_SENTENCE = (
    "On {dataset}, {estimator} has a mean RMSE of {headline:.2f} points. That is {difference:+.2f} "
    "against the best other method, {against} (95 % interval {low:+.2f} to {high:+.2f}): {verdict}."
)


def leaderboard(runs: pd.DataFrame) -> pd.DataFrame:
    """The mean over test runs, best first within each data set and scenario."""
    how = dict.fromkeys(ERRORS, "mean") | dict.fromkeys((*COSTS, "conditions"), "first")
    board = runs.groupby(GROUP, sort=False).agg(how).reset_index().astype({"parameters": "Int64"})
    board["order"] = board.groupby(["dataset", "scenario"], sort=False).ngroup()
    board = board.sort_values(["order", "rmse"], ignore_index=True).drop(columns="order")
    return board if board["conditions"].any() else board.drop(columns="conditions")


def _resampled(table: pd.DataFrame) -> tuple[pd.Series, pd.DataFrame]:
    """For one data set: each method's headline, and the same on each resampling of the runs."""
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
    """The methods that get no rank, each with its fault."""
    if "conditions" not in table:
        return {}
    rows = table[["estimator", "conditions"]].drop_duplicates().itertuples(index=False)
    return {name: fault for name, conditions in rows for fault in FAULTS if fault in conditions}


def headlines(runs: pd.DataFrame) -> pd.DataFrame:
    """For each data set, best first: the mean RMSE over the headline scenarios, and the 95 %
    interval of how far that is behind the best. Every method is resampled on the same runs."""
    found = []
    for dataset, table in runs[runs["scenario"].isin(HEADLINE)].groupby("dataset", sort=False):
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
    """The headline of each of `names` less that of every other method, best first, with the
    paired 95 % interval."""
    rows = []
    for dataset, table in runs.groupby("dataset", sort=False):
        (scores, resampled), unfair = _resampled(table), unranked(table)
        for name in filter(scores.__contains__, names):
            for other in scores.drop(name).sort_values(kind="stable").index:
                low, high = (resampled[name] - resampled[other]).quantile([0.025, 0.975])
                verdict = "better" if high < 0 else "worse" if low > 0 else "not settled"
                verdict = "too few runs" if table["run"].nunique() < _ENOUGH_RUNS else verdict
                verdict = unfair.get(name) or unfair.get(other) or verdict
                apart = scores[name] - scores[other]
                rows.append((dataset, name, other, apart, low, high, verdict))
    return pd.DataFrame(rows, columns=_PAIR_COLUMNS)


def sentences(headline: pd.DataFrame, pairs: pd.DataFrame) -> list[str]:
    """For each data set and method in `pairs`: its pair with the best other that has a rank."""
    fair = pairs[~pairs["against"].isin(unranked(headline))]
    best = fair.drop_duplicates(["dataset", "estimator"]).merge(
        headline, on=["dataset", "estimator"]
    )
    return [_SENTENCE.format_map(row) for row in best.to_dict("records")]
