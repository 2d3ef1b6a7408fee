import pandas as pd
import pytest

from common.experiment.results import write_csv
from common.experiment.verdicts import verdict


@pytest.mark.parametrize(
    ("ours", "published", "metric", "unit", "expected"),
    [
        (2.5, 2.0, "rmse", "%", "matches"),
        (2.51, 2.0, "rmse", "%", "worse"),
        (1.49, 2.0, "rmse", "%", "better"),
        (0.11, 0.011, "rmse", "%", "matches"),
        (0.0029, 0.002, "mae", "fraction", "matches"),
        (0.0031, 0.002, "mae", "fraction", "worse"),
        (0.0009, 0.0002, "mse", "fraction^2", "worse"),
        (0.01, 0.0223, "R1", "ohm", "worse"),
    ],
)
def test_the_verdict_rule(ours, published, metric, unit, expected):
    assert verdict(ours, published, metric, unit) == expected


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    write_csv(tmp_path / "t.csv", pd.DataFrame({"name": ["=1+1", "-10", "@x"]}))
    assert (tmp_path / "t.csv").read_text().split() == ["name", "'=1+1", "-10", "'@x"]
