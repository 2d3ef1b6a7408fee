"""Fitting the circuit, and choosing the filter's noise."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from common.estimators.coulomb.estimator import CellEstimator
from common.estimators.ecm_ukf.stream import START_RATE_C, START_SIGMA, CellNoise, CellUkf
from common.estimators.portable import Portable, beside
from common.measurements import Array, Run
from common.metrics import rmse
from common.networks.checkpoint import Checkpoint
from common.settings import chosen
from common.stream import Constants

_TUNING_LOGS, _TUNING_SAMPLES = 12, 5000


@dataclass(frozen=True)
class Settings:
    # The candidates for each part of `CellNoise`.
    soc_variances_per_s: tuple[float, ...] = chosen(
        (1e-10, 1e-9, 1e-8), only_in_training=True, most=1e-3
    )
    whites: tuple[float, ...] = chosen((2.0, 6.0), only_in_training=True, least=0.01)
    pairs: tuple[float, ...] = chosen((0.1, 0.4), only_in_training=True)
    tuning_offset_c: float = chosen(0.05, only_in_training=True, most=1)


class EcmUkf(CellEstimator[Settings]):
    """The noise is chosen on stretches of the training runs, half of them with an offset."""

    method = "ecm-ukf"
    settings_type = Settings
    noise: CellNoise

    def _fit(self, runs: Sequence[Run], aside: Sequence[Run], checkpoint: Checkpoint) -> None:
        super()._fit(runs, aside, checkpoint)
        rng, s, tests = np.random.default_rng(self.seed), self.settings, []
        for index, place in enumerate(np.linspace(0, len(runs), _TUNING_LOGS, endpoint=False)):
            run = runs[int(place)]
            first = rng.integers(run.soc.argmin() // 2 + 1)
            rows = slice(first, first + _TUNING_SAMPLES)
            offset_a = (0, 1, 0, -1)[index % 4] * s.tuning_offset_c * run.capacity_ah
            log = run.measurements[rows]
            tests.append((replace(log, current_a=log.current_a + offset_a), run.soc[rows]))

        def error(noise: CellNoise) -> float:
            K = Constants(**self._with_noise(noise).constants)
            return sum(rmse(CellUkf(K, None).follow(log), soc) for log, soc in tests)

        candidates = map(CellNoise._make, product(s.soc_variances_per_s, s.whites, s.pairs))
        self.noise = min(candidates, key=error)

    def _with_noise(self, noise: CellNoise) -> Portable:
        constants = {f"ukf_{name}": float(value) for name, value in noise._asdict().items()}
        constants |= {"start_sigma": START_SIGMA, "start_rate_c": START_RATE_C}
        sources = ("tabulated", "lags", beside(__file__))
        return self._portable(CellUkf, constants | self.cell.constants(), *sources)

    def portable(self) -> Portable:
        return self._with_noise(self.noise)

    def _arrays(self) -> dict[str, Array]:
        return super()._arrays() | {"noise": np.array(self.noise)}

    def _restore(self, arrays: dict[str, Array]) -> None:
        super()._restore(arrays)
        self.noise = CellNoise(*arrays["noise"].tolist())
