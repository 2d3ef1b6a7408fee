"""The usual model-based estimator: a UKF on a circuit with two RC pairs and a hysteresis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import ClassVar

import numpy as np

from common.estimators.coulomb import CellEstimator
from common.estimators.portable import Portable, cell_constants
from common.circuits.tabulated import HYSTERESIS_SOC
from common.estimators.ecm_ukf.stream import START_RATE_C, START_SIGMA, CellNoise, CellUkf
from common.measurements import Array, Measurements, Run
from common.metrics import rmse
from common.networks.checkpoint import Checkpoint
from common.stream import Stream

_SAMPLES_AT_ONCE = 4096
_TUNING_LOGS, _TUNING_SAMPLES = 12, 5000


@dataclass(frozen=True)
class Settings:
    # The candidates for each part of `CellNoise`.
    soc_variances_per_s: tuple[float, ...] = (1e-10, 1e-9, 1e-8)
    whites: tuple[float, ...] = (2.0, 6.0)
    pairs: tuple[float, ...] = (0.1, 0.4)
    tuning_offset_c: float = 0.05


class EcmUkf(CellEstimator[Settings]):
    """The noise is chosen on stretches of the training runs, half of them with an offset."""

    method = "ecm-ukf"
    settings_type = Settings
    earlier: ClassVar = {1: "common.estimators.earlier.ecm_ukf:EcmUkf"}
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
            return sum(rmse(self._filtered(log, None, noise), soc) for log, soc in tests)

        candidates = map(CellNoise._make, product(s.soc_variances_per_s, s.whites, s.pairs))
        self.noise = min(candidates, key=error)

    def _filtered(self, log: Measurements, initial_soc: float | None, noise: CellNoise) -> Array:
        ukf = CellUkf(self.cell, self.domain.capacity_ah, noise, initial_soc)
        table = np.stack([log.intervals_s(), log.voltage_v, log.current_a, log.temperature_c])
        firsts = range(0, len(log), _SAMPLES_AT_ONCE)
        return np.concatenate([ukf.run(*table[:, k : k + _SAMPLES_AT_ONCE]) for k in firsts])

    def _estimate(self, measurements: Measurements, initial_soc: float | None) -> Array:
        return self._filtered(measurements, initial_soc, self.noise)

    def _stream(self, initial_soc: float | None) -> Stream:
        return _Stream(CellUkf(self.cell, self.domain.capacity_ah, self.noise, initial_soc))

    def portable(self) -> Portable:
        constants = {f"ukf_{name}": float(value) for name, value in self.noise._asdict().items()}
        constants |= {"start_sigma": START_SIGMA, "start_rate_c": START_RATE_C}
        constants |= {"hysteresis_soc": HYSTERESIS_SOC} | cell_constants(self.cell, "fade_sigma")
        return Portable(["cell", "lags", "ecm_ukf"], constants)

    def _arrays(self) -> dict[str, Array]:
        return super()._arrays() | {"noise": np.array(self.noise)}

    def _restore(self, arrays: dict[str, Array]) -> None:
        super()._restore(arrays)
        self.noise = CellNoise(*arrays["noise"].tolist())


class _Stream(Stream):
    def __init__(self, ukf: CellUkf) -> None:
        self._ukf = ukf

    def advance(
        self, interval_s: float, voltage_v: float, current_a: float, temperature_c: float
    ) -> float:
        sample = np.array([[interval_s], [voltage_v], [current_a], [temperature_c]], float)
        return float(self._ukf.run(*sample)[0])
