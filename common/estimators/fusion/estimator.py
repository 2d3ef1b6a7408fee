"""Our estimator: a fitted circuit and a small ensemble say what voltage to expect at each SOC, and
a bank of filters joins that to counted charge. docs/fusion.md has the reasons."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from common.errors import InputError
from common.estimators.base import Estimator
from common.estimators.fusion.constants import constants
from common.estimators.fusion.examples import draw_examples
from common.estimators.fusion.signals import Signals
from common.estimators.fusion.switch_on import SwitchOn
from common.estimators.fusion.stream import Reader, Tracker
from common.estimators.fusion.voltage import VoltageModel, network_knots
from common.estimators.portable import Portable
from common.circuits.tabulated import Cell
from common.circuits.tabulated_fit import fit_cell
from common.estimators.fusion.filter_bank import BankNoise
from common.measurements import Array, Measurements, Run
from common.networks.checkpoint import Checkpoint
from common.networks.recipe import Recipe
from common.stream import Stream

_SAMPLES_AT_ONCE, _LOGS_AT_ONCE = 2048, 64


@dataclass(frozen=True)
class Settings(Recipe):
    epochs: int = 20
    updates_per_epoch: int = 300
    batch_size: int = 256
    learning_rate: float = 5e-3
    cosine_decay: bool = True
    loss: str = "gaussian-curve"
    clip_norm: float = 1.0
    l2: float = 1e-4
    averages_s: tuple[float, ...] = (5, 20, 80, 300, 1200)
    units: int = 48
    members: int = 3
    examples: int = 120_000
    offset_noise_c: float = 0.01
    temperature_noise_c: float = 1.0
    # The filter first corrects itself about this often, on the means since it last did.
    update_s: float = 10.0
    least_sigma_v: float = 0.001


class Fusion(Estimator[Settings]):
    method = "fusion"
    settings_type = Settings
    recipe_version = 2
    earlier: ClassVar = {1: "common.estimators.earlier.fusion:Fusion"}
    takes_several_capacities = True
    update_cost_s = 0.003
    voltage: VoltageModel
    # It is stored with a model, which so keeps its estimates if these defaults change.
    noise = BankNoise()

    @classmethod
    def settings_within(cls, core_s: float) -> Settings:
        allowed = super().settings_within(core_s).updates_per_epoch
        return Settings(updates_per_epoch=min(allowed, Settings.updates_per_epoch))

    @property
    def _every(self) -> int:
        return max(1, round(self.settings.update_s / self.domain.period_s))

    def _signals(self, cell: Cell) -> Signals:
        return Signals(cell, self.domain.capacity_ah, np.array(self.settings.averages_s, float))

    def _regressor(self, signals: Signals) -> Any:
        """The Keras side, which only training and the LiteRT export need."""
        from common.estimators.fusion.network import CurveRegressor, build_network
        from common.networks.network import Architecture

        s, knots = self.settings, len(network_knots(signals.cell.socs))
        sizes = signals.feature_count, s.units, s.members, knots
        return CurveRegressor(Architecture(build_network, sizes), "z-score", length=1)

    def _fit(self, runs: Sequence[Run], aside: Sequence[Run], checkpoint: Checkpoint) -> None:
        cell, fades = fit_cell(runs, self.domain.capacity_ah)
        signals, s = self._signals(cell), self.settings
        features, targets, *first = draw_examples(runs, fades, signals, self._every, s, self.seed)
        regressor = self._regressor(signals)
        self.history = regressor.fit(
            features, targets, np.arange(len(targets)), None, s, self.seed, checkpoint
        )
        limits = np.stack([features.min(axis=0), features.max(axis=0)])
        network = regressor.scaler, regressor.layers(), limits
        self.voltage = VoltageModel(signals, *network, s.least_sigma_v, SwitchOn.fit(*first))

    def _track(
        self,
        logs: Sequence[Measurements],
        initial_socs: Sequence[float | None],
        capacity_ah: float | None = None,
    ) -> list[Array]:
        """For each log, rows of SOC, its sigma and the capacity."""
        order = sorted(range(len(logs)), key=lambda index: -len(logs[index]))
        found: list[list[Array]] = [[] for _ in logs]
        for first in range(0, len(order), _LOGS_AT_ONCE):
            batch = order[first : first + _LOGS_AT_ONCE]
            starts = [initial_socs[index] for index in batch]
            tracker = Tracker(self.voltage, self.noise, starts, capacity_ah)
            readers = [Reader(self.voltage, self._every) for _ in batch]
            tables = [
                np.stack([log.intervals_s(), log.voltage_v, log.current_a, log.temperature_c])
                for log in (logs[index] for index in batch)
            ]
            for row in range(0, len(logs[batch[0]]), _SAMPLES_AT_ONCE):
                stretches = [
                    reader.read(*table[:, row : row + _SAMPLES_AT_ONCE])
                    for reader, table in zip(readers, tables, strict=True)
                    if row < table.shape[1]
                ]
                for index, values in zip(batch, tracker.follow(stretches), strict=False):
                    found[index].append(values)
        return [np.concatenate(parts, axis=1) for parts in found]

    def estimate_many_with_sigma(
        self, logs: Sequence[Measurements], initial_socs: Sequence[float | None]
    ) -> list[tuple[Array, Array]]:
        return [(soc, sigma) for soc, sigma, _ in self._track(logs, initial_socs)]

    def estimate_with_capacity(
        self,
        measurements: Measurements,
        initial_soc: float | None = None,
        initial_capacity_ah: float | None = None,
    ) -> tuple[Array, Array, Array]:
        """SOC, its standard deviation, and the cell's capacity in Ah, for each sample."""
        self._require_ready(initial_soc)
        if initial_capacity_ah is not None and not 0 < initial_capacity_ah < np.inf:
            raise InputError(f"initial_capacity_ah must be above 0, not {initial_capacity_ah}.")
        ((soc, sigma, capacity_ah),) = self._track(
            [measurements], [initial_soc], initial_capacity_ah
        )
        return soc, sigma, capacity_ah

    def estimate_with_sigma(
        self, measurements: Measurements, initial_soc: float | None = None
    ) -> tuple[Array, Array]:
        """SOC and its standard deviation for each sample. The 95 % band is ± 1.96 sigma."""
        return self.estimate_with_capacity(measurements, initial_soc)[:2]

    def estimate_many(
        self, logs: Sequence[Measurements], initial_socs: Sequence[float | None]
    ) -> list[Array]:
        return [soc for soc, _, _ in self._track(logs, initial_socs)]

    def _estimate(self, measurements: Measurements, initial_soc: float | None) -> Array:
        return self.estimate_many([measurements], [initial_soc])[0]

    def _stream(self, initial_soc: float | None) -> Stream:
        return _Stream(self, initial_soc)

    def _arrays(self) -> dict[str, Array]:
        noise = {f"noise_{name}": np.array(v) for name, v in self.noise._asdict().items()}
        return self.voltage.signals.cell.arrays() | self.voltage.arrays() | noise

    def _restore(self, arrays: dict[str, Array]) -> None:
        signals = self._signals(Cell.from_arrays(arrays))
        self.voltage = VoltageModel.from_arrays(signals, arrays, self.settings.least_sigma_v)
        self.noise = BankNoise(*(arrays[f"noise_{n}"].tolist() for n in BankNoise._fields))

    def litert_parts(self) -> tuple[dict[str, Any], dict[str, Any]]:
        regressor = self._regressor(self.voltage.signals)
        regressor.scaler = self.voltage.scaler
        regressor.set_layers(self.voltage.layers)
        around = {
            name: np.asarray(value).tolist()
            for name, value in self.portable().constants.items()
            if not name.startswith("layer_")
        }
        # Format 1's `features` and `filter` described the first recipe.
        return {"model": regressor}, {"format_version": 2, "constants": around}

    def portable(self) -> Portable:
        parts = ["cell", "lags", "health", "fusion"]
        return Portable(parts, constants(self.voltage, self.noise, self._every))


class _Stream(Stream):
    """`sigma` and `capacity_ah` are those of the latest estimate."""

    def __init__(self, model: Fusion, initial_soc: float | None) -> None:
        self._reader = Reader(model.voltage, model._every)
        self._tracker = Tracker(model.voltage, model.noise, [initial_soc])
        self.sigma, self.capacity_ah = 1.0, model.domain.capacity_ah

    def advance(
        self, interval_s: float, voltage_v: float, current_a: float, temperature_c: float
    ) -> float:
        sample = np.array([[interval_s], [voltage_v], [current_a], [temperature_c]], float)
        (values,) = self._tracker.follow([self._reader.read(*sample)])
        soc, self.sigma, self.capacity_ah = values[:, 0].tolist()
        return float(soc)
