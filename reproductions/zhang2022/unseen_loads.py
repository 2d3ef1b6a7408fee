"""How much of each test's error falls under heavier loads than the network was trained on."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from common.measurements import Array, Run
from common.windowing import spans, window_starts
from reproductions.zhang2022.cases import ATTENTION, LSTM, Case, Outcome


def _mean_discharge_a(run: Run, window: int) -> Array:
    """Over the window before each scored sample."""
    starts = window_starts([len(run)], window + 1)
    return -run.measurements.current_a[spans(starts, window)].mean(axis=1)


def unseen_windows(test: Run, training: Sequence[Run], window: int) -> Array:
    """For each scored sample: is its window's mean discharge above that of all in training?"""
    heaviest_a = max(_mean_discharge_a(run, window).max() for run in training)
    return _mean_discharge_a(test, window) > heaviest_a


def error_shares(
    outcomes: dict[Case, Outcome], unseen: dict[Case, Array], epochs: int
) -> pd.DataFrame:
    """A row for each test and network, in percent and over all seeds."""
    rows = []
    for case, outcome in outcomes.items():
        for network in (LSTM, ATTENTION):
            squared = np.mean((outcome.estimates[network] - outcome.run.soc) ** 2, axis=0)
            shares = {
                "unseen_share_of_windows": unseen[case].mean(),
                "unseen_share_of_squared_error": squared[unseen[case]].sum() / squared.sum(),
                "rmse_on_the_rest": np.sqrt(squared[~unseen[case]].mean()),
                "max": outcome.errors(network, "max").mean(),
            }
            percent = {name: round(100 * share, 2) for name, share in shares.items()}
            rows.append(case._asdict() | {"model": network, "epochs": epochs} | percent)
    return pd.DataFrame(rows)
