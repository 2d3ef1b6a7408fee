import numpy as np
import pytest

from common.datasets import panasonic
from common.datasets.sources import SimulatedData
from reproductions.javid2021 import reference, splits

SPLIT = splits.a123_drives(SimulatedData())


def test_choosing_sees_no_test_run():
    inner = SPLIT.for_choosing()
    assert inner.test and set(inner.train) == set(SPLIT.train) - set(inner.test)
    assert not set(inner.test) & set(SPLIT.test)


def test_outliers_spoil_their_share_of_the_training_labels_and_no_test_label():
    spoilt = splits.with_outliers(SPLIT, 10)
    errors = np.concatenate([a.soc - b.soc for a, b in zip(spoilt.train, SPLIT.train, strict=True)])
    assert set(errors.round(9)) == {-1, 0, 1} and spoilt.test == SPLIT.test
    assert np.abs(errors).mean() == pytest.approx(splits.OUTLIER_SHARE, rel=0.3)


def test_lagged_means_tile_the_history_and_see_nothing_later():
    signal = np.random.default_rng(0).normal(size=700)
    means = reference.lagged_means(signal, 500)
    assert means[600, [0, -1]] == pytest.approx([signal[591:601].mean(), signal[101:181].mean()])
    assert means[0] == pytest.approx(signal[0])


@pytest.mark.measured
def test_training_covers_the_soc_of_the_test_runs_at_each_temperature(measured):
    def uncovered(train, test):
        lowest = {t: min(r.soc.min() for r in train if r.temperature_c == t) for t in (0, 10, 25)}
        return max(lowest[r.temperature_c] - r.soc.min() for r in test if r.temperature_c in lowest)

    runs = measured.panasonic()
    assert uncovered(*panasonic.split(runs, splits.TEST_PROFILES)) < 0.05
    assert uncovered(*panasonic.split(runs)) > 0.08
