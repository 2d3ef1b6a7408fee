"""`fusion` of recipe 1: opening its weights, and exporting them."""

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
from common.service.earlier.fusion_stream import FirstFusionStream
from common.stream import Constants, chunks
from common.support.errors import InputError

# The network's response to an offset is its slope between plus and minus this.
_PROBE_OFFSET_C = 0.03
_OF_THE_FILTER = (
    *("sigma_factor", "sigma_floor", "error_time_s", "white_share", "capacity_sigma"),
    *("offset_sigmas_c", "offset_prior", "soc_variance_per_s", "given_start_sigma"),
    "full_start_prior",
)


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

    def require_fine_tunable(self) -> None:
        raise InputError(
            "This fusion model is of recipe 1, whose network has other inputs than today's, so it "
            "cannot be fine-tuned. Train it anew."
        )

    def _estimates(self, logs: Sequence[Measurements], starts: Sequence[Start]) -> list[Estimate]:
        found = []
        for log, start in zip(logs, starts, strict=True):
            stream = FirstFusionStream(Constants(**self.portable().constants), start.soc)
            pieces = [np.stack([stream.run(*chunk), stream.sigmas]) for chunk in chunks(log)]
            soc, sigma = np.concatenate(pieces, axis=1)
            found.append(Estimate(soc, sigma))
        return found

    def _arrays(self) -> dict[str, Array]:
        return self._stored

    def _restore(self, arrays: dict[str, Array]) -> None:
        s, count = self.settings, self.settings.members
        names = [f"weight{index:02d}" for index in range(8 * count)]
        self._stored = {name: arrays[name] for name in ("resistances", "offset", "gain", *names)}
        # Keras lists the layers by depth: all first layers, all second ones, then both outputs of
        # each member. Here a layer is its kernel with the bias as a last row.
        dense = [np.vstack([arrays[n] for n in names[k : k + 2]]) for k in range(0, len(names), 2)]
        outputs = [np.hstack(dense[k : k + 2]) for k in range(2 * count, 4 * count, 2)]
        self._layers = [
            np.stack(each) for each in (dense[:count], dense[count : 2 * count], outputs)
        ]
        inputs = 2 * len(s.averages_s) + 4
        sizes = [(inputs + 1, s.units), (s.units + 1, s.units), (s.units + 1, 2)]
        if [layer.shape[1:] for layer in self._layers] != sizes or len(arrays["gain"]) != inputs:
            raise ValueError("the weights do not have the architecture's shapes")

    def litert_parts(self) -> tuple[dict[str, Any], dict[str, Any]]:
        from common.networks.network import Architecture
        from common.service.earlier.fusion_network import EnsembleRegressor, build_network

        K = {name: np.asarray(v).tolist() for name, v in self.portable().constants.items()}
        sizes = len(K["input_gain"]), K["units"], K["members"]
        regressor = EnsembleRegressor(Architecture(build_network, sizes), "z-score", length=1)
        regressor.restore(self._stored)
        features = {name: K[name] for name in ("temperatures_c", "r0_ohm", "most_samples")}
        features["decays"] = [1 - gain for gain in K["average_gain"]]
        around = {name: K[name] for name in ("update_every", "probe_offset_c", *_OF_THE_FILTER)}
        return {"model": regressor}, {"features": features, "filter": around | {"kind": "drift"}}

    def portable(self) -> Portable:
        s, (temperatures_c, r0_ohm) = self.settings, self._stored["resistances"]
        spans = np.array(s.averages_s) / self.domain.period_s
        # The first average is the value itself.
        gains = 1 - np.r_[0, np.exp(-1 / spans)]
        noise = {name: np.asarray(getattr(s, name), float) for name in _OF_THE_FILTER}
        constants = (
            {"averages": len(gains), "members": s.members, "units": s.units}
            | {"update_every": s.update_every, "temperatures": len(r0_ohm)}
            | {"temperatures_c": temperatures_c, "r0_ohm": r0_ohm}
            | {"average_gain": gains, "most_samples": 4.0 * max(spans.max(), 1)}
            | {"input_offset": self._stored["offset"], "input_gain": self._stored["gain"]}
            | dict(zip(("layer_1", "layer_2", "layer_out"), self._layers, strict=True))
            | {name: noise[name] for name in _OF_THE_FILTER[:2]}
            | {"probe_offset_c": _PROBE_OFFSET_C}
            | noise
        )
        return self._portable(FirstFusionStream, constants, beside(__file__, "fusion"))
