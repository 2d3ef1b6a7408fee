"""The reading in which the previous SOC is an input, as section 5's "autoregressive" suggests."""

from collections.abc import Sequence

import numpy as np

from common.errors import InputError
from common.estimators.estimate import Estimate, Start
from common.measurements import Array, Measurements, Run
from reproductions.li2023.model import Li2023


def previous_soc(run: Run) -> Array:
    return np.concatenate([run.soc[:1], run.soc[:-1]])


class Autoregressive(Li2023):
    """It trains on the true previous SOC, and estimates from its own previous output."""

    method = "li2023-autoregressive"
    inputs = (*Li2023.inputs, "previous_soc")

    def _laid_end_to_end(self, runs: Sequence[Run]) -> tuple[Array, Array]:
        def features(run: Run) -> Array:
            signals = [getattr(run.measurements, name) for name in Li2023.inputs]
            return np.column_stack([*signals, previous_soc(run)])

        return np.vstack(list(map(features, runs))), np.concatenate([run.soc for run in runs])

    def given_the_truth(self, run: Run) -> Array:
        """Not an estimate that a BMS could make: each step is told the true SOC before it."""
        return self.regressor.predict(self._laid_end_to_end([run])[0])

    def _estimates(self, logs: Sequence[Measurements], starts: Sequence[Start]) -> list[Estimate]:
        return [
            Estimate(self._fed_back(m, start.soc)) for m, start in zip(logs, starts, strict=True)
        ]

    def _fed_back(self, measurements: Measurements, initial_soc: float | None) -> Array:
        if initial_soc is None:
            raise InputError(f"{self.method} needs an initial_soc.")
        m, step, socs = measurements, self.regressor.stream(), [initial_soc]
        for sample in zip(m.voltage_v, m.current_a, m.temperature_c, strict=True):
            socs.append(float(np.clip(step(np.array([*sample, socs[-1]])), 0, 1)))
        return np.array(socs[1:])
