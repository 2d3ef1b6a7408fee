"""Our estimator: a small ensemble reads SOC from moving averages, and a filter joins that to
counted charge while it learns the current sensor's offset."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from common.estimators.estimate import Estimate, Start
from common.estimators.networked import BandedEstimator
from common.estimators.portable import Portable, beside
from common.measurements import Array, Measurements
from common.networks.recipe import Recipe
from common.service.earlier.base import Earlier
from common.service.earlier.fusion_ensemble import Ensemble
from common.service.earlier.fusion_features import Features
from common.service.earlier.fusion_filter import DriftNoise
from common.service.earlier.fusion_stream import FirstFusionStream
from common.stream import Constants, chunks

# The network's response to an offset is its slope between plus and minus this.
_PROBE_OFFSET_C = 0.03


@dataclass(frozen=True)
class Settings(Recipe):
    epochs: int = 20
    updates_per_epoch: int = 750
    batch_size: int = 256
    learning_rate: float = 5e-3
    cosine_decay: bool = True
    loss: str = "gaussian"
    clip_norm: float = 1.0
    averages_s: tuple[float, ...] = (5, 20, 60, 200, 800)
    units: int = 48
    members: int = 3
    # Training examples come from this many random switch-ons, with these sensor errors.
    starts: int = 1200
    examples_per_start: int = 200
    voltage_noise_v: float = 0.005
    voltage_bias_v: float = 0.0005
    # The filter corrects itself every so many samples, and counts charge in between.
    update_every: int = 5
    # The network's sigma is learnt on training runs. New runs get this factor and this floor.
    sigma_factor: float = 5.0
    sigma_floor: float = 0.002
    error_time_s: float = 100.0
    white_share: float = 1.0
    capacity_sigma: float = 0.01
    offset_sigmas_c: tuple[float, float] = (0.001, 0.05)
    offset_prior: float = 0.15
    soc_variance_per_s: float = 1e-10
    given_start_sigma: float = 0.02
    full_start_prior: float = 0.1


class Fusion(Earlier[Settings], BandedEstimator[Settings]):
    method = "fusion"
    settings_type = Settings
    today = "common.service.fusion:Fusion"
    # Shape (2, temperatures): each temperature, and R0 there.
    resistances: Array
    ensemble: Ensemble

    @property
    def features(self) -> Features:
        spans = np.array(self.settings.averages_s) / self.domain.period_s
        decays = np.r_[0, np.exp(-1 / spans)]
        return Features(self.resistances[0], self.resistances[1], decays, 4 * max(spans.max(), 1))

    @property
    def _sizes(self) -> tuple[int, int, int]:
        return self.features.count, self.settings.units, self.settings.members

    def _regressor(self) -> Any:
        """The Keras side, which only the LiteRT export needs."""
        from common.networks.network import Architecture
        from common.service.earlier.fusion_network import EnsembleRegressor, build_network

        return EnsembleRegressor(Architecture(build_network, self._sizes), "z-score", length=1)

    @property
    def noise(self) -> DriftNoise:
        return DriftNoise(*(getattr(self.settings, name) for name in DriftNoise._fields))

    def _estimates(self, logs: Sequence[Measurements], starts: Sequence[Start]) -> list[Estimate]:
        found = []
        for log, start in zip(logs, starts, strict=True):
            stream = FirstFusionStream(Constants(**self.portable().constants), start.soc)
            pieces = [np.stack([stream.run(*chunk), stream.sigmas]) for chunk in chunks(log)]
            soc, sigma = np.concatenate(pieces, axis=1)
            found.append(Estimate(soc, sigma))
        return found

    def _arrays(self) -> dict[str, Array]:
        return {"resistances": self.resistances} | self.ensemble.arrays

    def _restore(self, arrays: dict[str, Array]) -> None:
        self.resistances = arrays["resistances"]
        self.ensemble = Ensemble(arrays, *self._sizes)

    def litert_parts(self) -> tuple[dict[str, Any], dict[str, Any]]:
        features = {name: np.asarray(value).tolist() for name, value in vars(self.features).items()}
        around = {
            n: getattr(self.settings, n) for n in ("update_every", "sigma_factor", "sigma_floor")
        }
        around |= {"kind": "drift", "probe_offset_c": _PROBE_OFFSET_C} | self.noise._asdict()
        (regressor := self._regressor()).restore(self.ensemble.arrays)
        return {"model": regressor}, {"features": features, "filter": around}

    def portable(self) -> Portable:
        features, s = self.features, self.settings
        names = ("layer_1", "layer_2", "layer_out")
        constants = (
            {"averages": len(features.decays), "members": s.members, "units": s.units}
            | {"update_every": s.update_every, "temperatures": len(features.r0_ohm)}
            | {"temperatures_c": features.temperatures_c, "r0_ohm": features.r0_ohm}
            | {"average_gain": 1 - features.decays, "most_samples": float(features.most_samples)}
            | {"input_offset": self.ensemble.scaler.offset, "input_gain": self.ensemble.scaler.gain}
            | dict(zip(names, self.ensemble.layers, strict=True))
            | {"sigma_factor": float(s.sigma_factor), "sigma_floor": float(s.sigma_floor)}
            | {"probe_offset_c": _PROBE_OFFSET_C}
            | {name: np.asarray(value, float) for name, value in self.noise._asdict().items()}
        )
        return self._portable(FirstFusionStream, constants, beside(__file__, "fusion"))
