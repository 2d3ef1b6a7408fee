"""Our estimator: a small ensemble reads SOC from moving averages, and a filter joins that to
counted charge while it learns the current sensor's offset. docs/fusion.md has the reasons."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from common.estimators.base import Estimator
from common.estimators.portable import Portable
from common.estimators.earlier.fusion_ensemble import Ensemble
from common.estimators.earlier.fusion_features import Features, RunningFeatures
from common.estimators.earlier.fusion_filter import DriftFilter, DriftNoise, beliefs_of_one_run
from common.circuits.one_rc_fit import fit_circuit_for_each_temperature
from common.measurements import SECONDS_PER_HOUR, Array, Measurements, Run
from common.networks.checkpoint import Checkpoint
from common.networks.recipe import Recipe
from common.stream import Stream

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


class Fusion(Estimator[Settings]):
    method = "fusion"
    settings_type = Settings
    update_cost_s = 0.003
    # Shape (2, temperatures): each temperature, and R0 there.
    resistances: Array
    ensemble: Ensemble

    @classmethod
    def settings_within(cls, core_s: float) -> Settings:
        allowed = super().settings_within(core_s).updates_per_epoch
        return Settings(updates_per_epoch=min(allowed, Settings.updates_per_epoch))

    @property
    def features(self) -> Features:
        spans = np.array(self.settings.averages_s) / self.domain.period_s
        decays = np.r_[0, np.exp(-1 / spans)]
        return Features(self.resistances[0], self.resistances[1], decays, 4 * max(spans.max(), 1))

    @property
    def _sizes(self) -> tuple[int, int, int]:
        return self.features.count, self.settings.units, self.settings.members

    def _regressor(self) -> Any:
        """The Keras side, which only training and the LiteRT export need."""
        from common.estimators.earlier.fusion_network import EnsembleRegressor, build_network
        from common.networks.network import Architecture

        return EnsembleRegressor(Architecture(build_network, self._sizes), "z-score", length=1)

    @property
    def noise(self) -> DriftNoise:
        return DriftNoise(*(getattr(self.settings, name) for name in DriftNoise._fields))

    def _fit(self, runs: Sequence[Run], aside: Sequence[Run], checkpoint: Checkpoint) -> None:
        circuits = fit_circuit_for_each_temperature(runs)
        self.resistances = np.array([[c.temperature_c, c.r0_ohm] for c in circuits]).T
        rng = np.random.default_rng(self.seed)
        drawn = [self._switch_on(runs[i % len(runs)], rng) for i in range(self.settings.starts)]
        features, soc = map(np.concatenate, zip(*drawn, strict=True))
        regressor = self._regressor()
        self.history = regressor.fit(
            features, soc, np.arange(len(soc)), None, self.settings, self.seed, checkpoint
        )
        self.ensemble = Ensemble(regressor.arrays(), *self._sizes)

    def _switch_on(self, run: Run, rng: np.random.Generator) -> tuple[Array, Array]:
        """Examples from a run as it would look to a device switched on at a random moment."""
        s, features = self.settings, self.features
        first = 0 if rng.random() < 0.25 else int(rng.integers(len(run)))
        log = run.measurements[first : first + int(6 * features.most_samples)]
        noise_v = rng.normal(0, s.voltage_noise_v * rng.random(), len(log))
        log = replace(log, voltage_v=log.voltage_v + noise_v + rng.normal(0, s.voltage_bias_v))
        # A third are drawn evenly in log time, so that the first seconds are learnt too.
        shares = rng.random(s.examples_per_start)
        early = np.arange(len(shares)) % 3 == 0
        rows = np.where(early, len(log) ** shares - 1, len(log) * shares).astype(int)
        return features.at(log, rows)[0], run.soc[first + rows]

    def _readings(self, features: Array, per_ampere: Array) -> Array:
        """The network's SOC, its sigma and its slope for each C of offset: shape (3, samples)."""
        shift = _PROBE_OFFSET_C * self.domain.capacity_ah * per_ampere
        moments = self.ensemble(np.concatenate([features, features + shift, features - shift]))
        plain, above, below = np.split(moments, 3)
        sigma = np.hypot(
            self.settings.sigma_factor * np.sqrt(plain[:, 1]), self.settings.sigma_floor
        )
        return np.stack([plain[:, 0], sigma, (above - below)[:, 0] / (2 * _PROBE_OFFSET_C)])

    def estimate_many_with_sigma(
        self, logs: Sequence[Measurements], initial_socs: Sequence[float | None]
    ) -> list[tuple[Array, Array]]:
        every, capacity_ah = self.settings.update_every, self.domain.capacity_ah
        counted = [log.charge_ah() / capacity_ah for log in logs]
        updates = [np.arange(0, len(log), every) for log in logs]
        # Shape (updates, 5, logs). A log that has ended gets readings that mean nothing.
        steps = np.ones((max(map(len, updates)), 5, len(logs)))
        for index, (log, rows) in enumerate(zip(logs, updates, strict=True)):
            totals = np.stack([log.time_s[rows], counted[index][rows]])
            readings = self._readings(*self.features.at(log, rows))
            steps[: len(rows), :, index] = np.r_[np.diff(totals, prepend=totals[:, :1]), readings].T

        if len(logs) == 1:
            beliefs = beliefs_of_one_run(self.noise, initial_socs[0], steps[..., 0])[..., None]
        else:
            bank, beliefs = (
                DriftFilter(self.noise, initial_socs),
                np.empty((len(steps), 3, len(logs))),
            )
            for step, belief in zip(steps, beliefs, strict=True):
                bank.predict(*step[:2])
                bank.update(*step[2:])
                belief[:] = bank.belief()

        results = []
        for index, log in enumerate(logs):
            latest = np.arange(len(log)) // every
            soc, sigma, offset_c = beliefs[latest, :, index].T
            since_h = (log.time_s - log.time_s[latest * every]) / SECONDS_PER_HOUR
            soc = soc + counted[index] - counted[index][latest * every] - offset_c * since_h
            results.append((soc, sigma))
        return results

    def estimate_with_sigma(
        self, measurements: Measurements, initial_soc: float | None = None
    ) -> tuple[Array, Array]:
        """SOC and its standard deviation for each sample. The 95 % band is ± 1.96 sigma."""
        self._require_ready(initial_soc)
        return self.estimate_many_with_sigma([measurements], [initial_soc])[0]

    def estimate_many(
        self, logs: Sequence[Measurements], initial_socs: Sequence[float | None]
    ) -> list[Array]:
        return [soc for soc, _ in self.estimate_many_with_sigma(logs, initial_socs)]

    def _estimate(self, measurements: Measurements, initial_soc: float | None) -> Array:
        return self.estimate_with_sigma(measurements, initial_soc)[0]

    def _stream(self, initial_soc: float | None) -> Stream:
        return _Stream(self, initial_soc)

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
        return Portable(["fusion_1"], constants)


class _Stream(Stream):
    """`sigma` is the standard deviation of the latest estimate."""

    def __init__(self, model: Fusion, initial_soc: float | None) -> None:
        self._model, self._features = model, RunningFeatures(model.features)
        self._bank = DriftFilter(model.noise, [initial_soc])
        self._capacity_as = model.domain.capacity_ah * SECONDS_PER_HOUR
        self._since_s = self._counted = self._soc = self._offset_c = 0.0
        self.sigma = 1.0

    @property
    def capacity_ah(self) -> float:
        return self._model.domain.capacity_ah * float(self._bank.capacity_share()[0])

    def advance(
        self, interval_s: float, voltage_v: float, current_a: float, temperature_c: float
    ) -> float:
        due = self._features.seen % self._model.settings.update_every == 0
        self._features.add(voltage_v, current_a, temperature_c)
        self._since_s += interval_s
        self._counted += current_a * interval_s / self._capacity_as
        if due:
            self._bank.predict(np.array([self._since_s]), np.array([self._counted]))
            self._bank.update(*self._model._readings(*self._features.now()))
            self._soc, self.sigma, self._offset_c = (float(b[0]) for b in self._bank.belief())
            self._since_s = self._counted = 0.0
        return self._soc + self._counted - self._offset_c * self._since_s / SECONDS_PER_HOUR
