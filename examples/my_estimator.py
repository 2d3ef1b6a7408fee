"""A method for the benchmark: gradient boosting on a few running averages.

python -m reproductions benchmark --estimator examples.my_estimator:Boosted --method fusion
"""

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor

from reproductions.api import Measurements, Run


def features(log: Measurements) -> np.ndarray:
    """Each row may use only the samples up to its own."""
    signals = pd.DataFrame({"voltage": log.voltage_v, "current": log.current_a})
    averages = [signals.ewm(span=span).mean() for span in (10, 100, 600)]
    return np.column_stack([log.temperature_c, signals, *averages])


class Boosted:
    def fit(self, runs: list[Run]) -> None:
        inputs = np.concatenate([features(run.measurements) for run in runs])
        soc = np.concatenate([run.soc for run in runs])
        self.trees = HistGradientBoostingRegressor(random_state=0).fit(inputs[::5], soc[::5])

    def estimate(self, measurements: Measurements, initial_soc: float | None = None) -> np.ndarray:
        """One SOC, from 0 to 1, for each sample. `initial_soc` is absent or wrong."""
        return self.trees.predict(features(measurements))
