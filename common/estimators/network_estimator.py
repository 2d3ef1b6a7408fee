"""The shape that four of the papers share: one network, then perhaps a filter on counted charge."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from common.estimators.base import SettingsT
from common.estimators.estimate import Estimate, Start
from common.estimators.networked import Networked
from common.filters.charge import ChargeFilter, ChargeNoise
from common.measurements import Array, Measurements, Run
from common.networks.checkpoint import Checkpoint
from common.networks.plain import input_limits
from common.networks.regressors import Regressor, WindowRegressor
from common.stream import Stream


class NetworkEstimator(Networked[SettingsT]):
    inputs: ClassVar[tuple[str, ...]] = ("voltage_v", "current_a", "temperature_c")

    @classmethod
    def learns_temperature(cls) -> bool:
        return "temperature_c" in cls.inputs

    @abstractmethod
    def _regressor(self) -> Regressor: ...

    @cached_property
    def regressor(self) -> Any:
        regressor = self._regressor()
        regressor.limits = self._input_limits
        return regressor

    def _input_limits(self) -> Array | None:
        return input_limits(self.inputs, self.temperature_range_c)

    @property
    def noise(self) -> ChargeNoise | None:
        """The Kalman filter's variances, for a method that has the filter."""
        return None

    def features(self, measurements: Measurements) -> Array:
        return np.column_stack([getattr(measurements, name) for name in self.inputs])

    def _laid_end_to_end(self, runs: Sequence[Run]) -> tuple[Array, Array]:
        features = np.concatenate([self.features(run.measurements) for run in runs])
        return features, np.concatenate([run.soc for run in runs])

    def _fit(self, runs: Sequence[Run], aside: Sequence[Run], checkpoint: Checkpoint) -> None:
        features, soc = self._laid_end_to_end([*runs, *aside])
        features, s = self._disturbed(features, sum(map(len, runs))), self.settings
        starts = self.regressor.examples(list(map(len, runs)), list(map(len, aside)), s.batch_size)
        self.history = self.regressor.fit(features, soc, *starts, s, self.seed, checkpoint)

    def _disturbed(self, features: Array, training_rows: int) -> Array:
        """For a method that learns from sensors with errors."""
        return features

    def regressors(self) -> list[Any]:
        return [self.regressor]

    def _to_capacity(self, ratio: float) -> None:
        self.regressor.rescale(np.array([ratio if n.endswith("_a") else 1 for n in self.inputs]))

    def keras_inputs(self) -> str:
        regressor, inputs = self.regressor, ", ".join(self.inputs)
        if isinstance(regressor, WindowRegressor):
            when = "the next sample's" if regressor.lead else "the last sample's"
            text = (
                f"It takes (batch, {regressor.length}, {len(self.inputs)}): a window of {inputs}, "
                f"oldest first. It gives {when} SOC, as (batch, 1)."
            )
        else:
            text = (
                f"It takes (batch, steps, {len(self.inputs)}): {inputs}. It gives each step's SOC, "
                "as (batch, steps, 1), from a zero state."
            )
            if regressor.lanes:
                text += f" The estimator never runs one state for over {regressor.length} steps."
        return text + (" The Kalman filter that follows is not in it." if self.noise else "")

    def network_estimate(self, measurements: Measurements) -> Array:
        """The network's own output, before any filter."""
        return self.regressor.predict(self.features(measurements))

    def _filter(self, initial_soc: float | None) -> ChargeFilter | None:
        return self.noise and ChargeFilter(self.domain.capacity_ah, self.noise, initial_soc)

    def _estimates(self, logs: Sequence[Measurements], starts: Sequence[Start]) -> list[Estimate]:
        outputs = self.regressor.predict_many([self.features(log) for log in logs])
        return [
            Estimate(kalman.run(log, soc) if (kalman := self._filter(start.soc)) else soc)
            for log, soc, start in zip(logs, outputs, starts, strict=True)
        ]

    def _stream(self, initial_soc: float | None) -> Stream:
        if (
            type(self).features is not NetworkEstimator.features
            or self.inputs != NetworkEstimator.inputs
        ):
            return super()._stream(initial_soc)
        return _KerasStream(self.regressor.stream(), self._filter(initial_soc))

    def _arrays(self) -> dict[str, Array]:
        return self.regressor.arrays()

    def _restore(self, arrays: dict[str, Array]) -> None:
        self.regressor.restore(arrays)

    @property
    def parameters(self) -> int:
        return sum(values.size for values in self.regressor.network.weights)

    def _filter_constants(self) -> dict[str, float]:
        assert self.noise, "only a method with the filter asks"
        return {f"kalman_{name.lower()}": float(v) for name, v in self.noise._asdict().items()}

    def litert_parts(self) -> tuple[dict[str, Any], dict[str, Any]]:
        kalman = self.noise and {"kind": "charge-kalman"} | self.noise._asdict()
        return {"model": self.regressor}, {"inputs": {"model": self.inputs}, "filter": kalman}


class _KerasStream(Stream):
    """For a network on V, I and T that has no form in NumPy."""

    def __init__(self, network: Callable[[Array], float], kalman: ChargeFilter | None) -> None:
        self._network, self._kalman = network, kalman

    def advance(
        self, interval_s: float, voltage_v: float, current_a: float, temperature_c: float
    ) -> float:
        soc = self._network(np.array([voltage_v, current_a, temperature_c]))
        return self._kalman.step(interval_s, current_a, soc) if self._kalman else soc
