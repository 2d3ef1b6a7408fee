"""The made-up paper's method: a polynomial of the voltage and the current."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from common.estimators.base import Estimator
from common.measurements import Array, Run
from common.networks.checkpoint import Checkpoint
from common.stream import Stream


@dataclass(frozen=True)
class Settings:
    degree: int = 4  # Section 2.


def _terms(voltage_v: Array | float, current_a: Array | float, degree: int) -> Array:
    return np.polynomial.polynomial.polyvander2d(voltage_v - 3.7, current_a, (degree, 1))


@dataclass
class _PolynomialStream(Stream):
    weights: Array
    degree: int

    def advance(
        self, interval_s: float, voltage_v: float, current_a: float, temperature_c: float
    ) -> float:
        return float(_terms(voltage_v, current_a, self.degree)[0] @ self.weights)


class Polynomial(Estimator[Settings]):
    method = "small_paper"
    settings_type = Settings

    def _fit(self, runs: Sequence[Run], aside: Sequence[Run], checkpoint: Checkpoint) -> None:
        logs = [run.measurements for run in runs]
        terms = [_terms(log.voltage_v, log.current_a, self.settings.degree) for log in logs]
        self.weights = np.linalg.lstsq(np.vstack(terms), np.hstack([run.soc for run in runs]))[0]

    def _stream(self, initial_soc: float | None) -> Stream:
        return _PolynomialStream(self.weights, self.settings.degree)

    def _arrays(self) -> dict[str, Array]:
        return {"weights": self.weights}

    def _restore(self, arrays: dict[str, Array]) -> None:
        self.weights = arrays["weights"]
