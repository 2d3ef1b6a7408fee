"""The usual model-based estimator: a UKF on a one-RC circuit fitted for each temperature."""

from dataclasses import dataclass

import numpy as np

from common.circuits.one_rc_ukf import CircuitUkf, UkfNoise, UkfStream
from common.estimators.portable import Portable, beside
from common.measurements import Array
from common.service.earlier.coulomb import CircuitEstimator


@dataclass(frozen=True)
class Settings:
    P0: tuple[float, float] = (1e-2, 1e-4)
    R: float = 1e-3
    # The candidates for each diagonal element of Q.
    soc_variances: tuple[float, ...] = (1e-10, 1e-8, 1e-6)
    rc_variances: tuple[float, ...] = (1e-7, 1e-5)
    tuning_offset_c: float = 0.025


class EcmUkf(CircuitEstimator[Settings]):
    method = "ecm-ukf"
    today = "common.estimators.ecm_ukf:EcmUkf"
    settings_type = Settings
    Q: tuple[float, float]

    def _ukf(self, Q: tuple[float, float]) -> CircuitUkf:
        noise = UkfNoise(self.settings.P0, Q, self.settings.R)
        return CircuitUkf(self.circuits, self.domain.capacity_ah, noise)

    def portable(self) -> Portable:
        sources = ("one_rc", "one_rc_ukf", beside(__file__, "ecm_ukf"))
        return self._portable(UkfStream, self._ukf(self.Q).constants(), *sources)

    def _arrays(self) -> dict[str, Array]:
        return super()._arrays() | {"Q": np.array(self.Q)}

    def _restore(self, arrays: dict[str, Array]) -> None:
        super()._restore(arrays)
        self.Q = tuple(arrays["Q"].tolist())
