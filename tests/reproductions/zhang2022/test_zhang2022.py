import dataclasses

import numpy as np
import pandas as pd
import pytest

from common.datasets.labels import reference_soc
from common.experiment.predictions import Predictions
from reproductions.suite import registry
from reproductions.zhang2022.studies import ending_at_zero, error_shares, unseen_windows


def test_zhang2022s_tables_average_to_what_its_prose_says():
    rows = pd.read_csv(registry.paper_folder("zhang2022") / "published.csv")
    rows = rows.query("metric == 'rmse'")
    means = rows.groupby(["table", "model"])["published"].mean()
    assert means["4"].tolist() == pytest.approx([2.68, 2.16, 1.83], abs=0.005)
    assert means["5"].tolist() == pytest.approx([1.83, 1.52, 0.86], abs=0.005)


def test_zhang2022s_unseen_windows_and_their_share_of_the_error(test_run):
    def run_of(current_a):
        log = dataclasses.replace(test_run.measurements[: len(current_a)], current_a=current_a)
        return dataclasses.replace(test_run, measurements=log, soc=np.zeros(len(log)))

    # Training peaks at 4 A, but at 2 A over two samples. A run's last sample is in no window.
    training = [run_of([0, -1, -1, -9]), run_of([0, -4, 0, 0])]
    unseen = unseen_windows(run_of([5, 5, -3, -3, -1, -9]), training, window=2)
    assert unseen.tolist() == [False, False, True, False]

    errors = np.array([[0.01, -0.01, 0.03, 0.01]])
    assert list(error_shares(Predictions({run_of([0] * 4): errors}), unseen).values()) == [
        25,
        75,
        1,
        3,
    ]


def test_the_stretched_label_is_the_to_cutoff_label(test_run):
    since_full_ah = 2 * (test_run.soc - 1)
    expected = reference_soc(since_full_ah, "to-cutoff", test_run.soc[0], 2.0)
    assert ending_at_zero(test_run.soc, test_run) == pytest.approx(expected)
