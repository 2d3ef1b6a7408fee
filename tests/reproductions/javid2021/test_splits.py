import numpy as np
import pytest

from common.datasets import panasonic
from common.datasets.sources import SimulatedData
from reproductions.javid2021 import experiment, studies

SPLIT = experiment.a123_drives(SimulatedData())


def test_outliers_spoil_their_share_of_the_training_labels():
    spoilt = studies.with_outliers(SPLIT.train, 10)
    errors = np.concatenate([a.soc - b.soc for a, b in zip(spoilt, SPLIT.train, strict=True)])
    assert set(errors.round(9)) == {-1, 0, 1}
    assert np.abs(errors).mean() == pytest.approx(studies.OUTLIER_SHARE, rel=0.3)


def test_fuds_runs_train_only_at_temperatures_that_are_not_tested():
    trained = {run.temperature_c for run in SPLIT.train if run.profile == "FUDS"}
    assert trained == {10, 20, 30, 40} and not trained & {run.temperature_c for run in SPLIT.test}


def test_the_dst_tests_are_at_ambients_that_no_run_trains_on():
    both = studies.with_dst_tests(SPLIT)
    assert {run.temperature_c for run in both.test if run.profile == "DST"} == {-10, 0, 25, 50}
    assert {run.temperature_c for run in both.train} == {10, 20, 30, 40}
    assert set(both.train + both.test) == set(SPLIT.train + SPLIT.test)


@pytest.mark.measured
def test_training_covers_the_soc_of_the_test_runs_at_each_temperature(measured):
    def uncovered(train, test):
        lowest = {t: min(r.soc.min() for r in train if r.temperature_c == t) for t in (0, 10, 25)}
        return max(lowest[r.temperature_c] - r.soc.min() for r in test if r.temperature_c in lowest)

    runs = measured.panasonic()
    assert uncovered(*panasonic.split(runs, experiment.TEST_CYCLES["3-and-4"])) < 0.05
    assert uncovered(*panasonic.split(runs)) > 0.08
