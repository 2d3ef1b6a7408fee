from dataclasses import replace

import numpy as np
import pytest

from common.experiment.predictions import Predictions


@pytest.fixture
def found(test_run):
    """Off by 5 points on 100 samples and by 1 on 300, and by twice that on the second seed."""
    runs = (
        replace(test_run, measurements=test_run.measurements[:n], soc=test_run.soc[:n])
        for n in (100, 300)
    )
    pairs = zip(runs, (0.05, 0.01), strict=True)
    return Predictions({run: run.soc + error * np.array([[1], [2]]) for run, error in pairs})


def test_a_longer_run_weighs_more(found):
    assert found.errors() == pytest.approx(np.sqrt((25 + 3 * 1) / 4) / 100 * np.array([1, 2]))
    assert found.after(50).errors("mae") == pytest.approx([(5 + 5 * 1) / 600, (5 + 5 * 1) / 300])


def test_each_seed_is_scored_and_listed_on_its_own_samples(found):
    part = found.within([np.array([7, 3]), np.array([100])])
    assert part.errors() == pytest.approx([0.05, 0.02])
    table, time_s = part.as_table(), next(iter(found.by_run)).measurements.time_s
    assert table["seed"].tolist() == [0, 0, 1]
    assert table["time_s"].tolist() == time_s[[3, 7, 0]].tolist()
    assert (table["estimate"] - table["reference"]).tolist() == pytest.approx([0.05, 0.05, 0.02])
