import numpy as np
import pytest
import scipy.stats

from common.experiment.claims import Claim, Margin, holds
from common.experiment.results import claims_table

FOR, AGAINST, TIE = np.array([1, 1.1, 0.9]), np.array([-1, -1.1, -0.9]), np.array([0.3, -0.2, 0.1])


def claim(*margins, **options):
    return Claim("1", "It is so", margins, "", "filled-in", **options)


@pytest.mark.parametrize(
    ("made", "expected"),
    [
        (claim(Margin(FOR), Margin(FOR)), "yes"),
        (claim(Margin(FOR), Margin(TIE)), "inconclusive"),
        (claim(Margin(FOR), Margin(AGAINST)), "no"),
        (claim(Margin(FOR), Margin(AGAINST), one_of=True), "inconclusive"),
        (claim(Margin(AGAINST), Margin(AGAINST), one_of=True), "no"),
        (claim(Margin(AGAINST[:2])), "inconclusive"),
        (claim(Margin(FOR[:2])), "inconclusive"),
        (claim(Margin(AGAINST[:1], exact=True)), "no"),
        (claim(Margin(AGAINST, limit="substitute data")), "inconclusive"),
        (claim(Margin(0 * FOR)), "inconclusive"),
        (claim(), "not run"),
    ],
)
def test_the_rule(made, expected):
    assert holds(made) == expected


def test_one_comparison_is_a_one_sided_t_test():
    for values in np.random.default_rng(0).normal(0, 1, (300, 4)):
        above, below = (
            scipy.stats.ttest_1samp(values, 0, alternative=a) for a in ("greater", "less")
        )
        expected = "yes" if above.pvalue < 0.05 else "no" if below.pvalue < 0.05 else "inconclusive"
        assert holds(claim(Margin(values))) == expected


def test_many_ties_do_not_add_up_to_a_no():
    ties = np.random.default_rng(0).normal(size=(400, 12, 3))
    assert np.mean([holds(claim(*map(Margin, each))) == "no" for each in ties]) < 0.08


def test_the_quick_budget_gives_no_no_and_conditions_are_named():
    (row,) = claims_table(
        "p", [claim(Margin(AGAINST), Margin(FOR[:1]))], "quick budget"
    ).itertuples()
    assert (row.holds, row.conditions) == (
        "inconclusive",
        "quick budget, 1 seed in 1 of 2 comparisons",
    )
