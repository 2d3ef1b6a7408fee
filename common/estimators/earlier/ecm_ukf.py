"""The usual model-based estimator: a UKF on a one-RC circuit fitted for each temperature."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from common.circuits.one_rc_batch import filter_logs
from common.circuits.one_rc_ukf import CircuitUkf, UkfNoise, UkfStream
from common.estimators.earlier.coulomb import CircuitEstimator
from common.estimators.portable import Portable, beside
from common.measurements import Array, Run
from common.metrics import rmse
from common.networks.checkpoint import Checkpoint

_MOST_TUNING_SAMPLES = 20_000


@dataclass(frozen=True)
class Settings:
    P0: tuple[float, float] = (1e-2, 1e-4)
    R: float = 1e-3
    # The candidates for each diagonal element of Q.
    soc_variances: tuple[float, ...] = (1e-10, 1e-8, 1e-6)
    rc_variances: tuple[float, ...] = (1e-7, 1e-5)
    tuning_offset_c: float = 0.025


class EcmUkf(CircuitEstimator[Settings]):
    """Q is chosen on the training runs, half of them cut short and with an offset current."""

    method = "ecm-ukf"
    settings_type = Settings
    Q: tuple[float, float]

    def _ukf(self, Q: tuple[float, float]) -> CircuitUkf:
        noise = UkfNoise(self.settings.P0, Q, self.settings.R)
        return CircuitUkf(self.circuits, self.domain.capacity_ah, noise)

    def _fit(self, runs: Sequence[Run], aside: Sequence[Run], checkpoint: Checkpoint) -> None:
        super()._fit(runs, aside, checkpoint)
        rng, s = np.random.default_rng(self.seed), self.settings
        logs, socs = [], []
        for run, disturbed in product(runs, (0, 1)):
            first = disturbed * rng.integers(len(run) // 2 + 1)
            rows = slice(first, first + _MOST_TUNING_SAMPLES)
            offset_a = disturbed * rng.choice([-1, 1]) * s.tuning_offset_c * run.capacity_ah
            log = run.measurements[rows]
            logs.append(replace(log, current_a=log.current_a + offset_a))
            socs.append(run.soc[rows])

        def error(Q: tuple[float, float]) -> float:
            return sum(map(rmse, filter_logs(self._ukf(Q), logs, [None] * len(logs)), socs))

        self.Q = min(product(s.soc_variances, s.rc_variances), key=error)

    def portable(self) -> Portable:
        sources = ("one_rc", "one_rc_ukf", beside(__file__, "ecm_ukf"))
        return self._portable(UkfStream, self._ukf(self.Q).constants(), *sources)

    def _arrays(self) -> dict[str, Array]:
        return super()._arrays() | {"Q": np.array(self.Q)}

    def _restore(self, arrays: dict[str, Array]) -> None:
        super()._restore(arrays)
        self.Q = tuple(arrays["Q"].tolist())
