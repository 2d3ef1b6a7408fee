"""Not of the paper: the trained weights, packed for stream.py, stream.c and the exports."""

from abc import abstractmethod
from typing import Any

import numpy as np

from common.circuits.one_rc import Circuit, circuit_arrays, circuits_from
from common.circuits.one_rc_ukf import CircuitUkf
from common.estimators.networked import Networked
from common.estimators.portable import Portable, beside
from common.measurements import Array
from common.networks.backend import keras
from common.networks.regressors import WindowRegressor
from common.support.arrays import nest, part
from reproductions.zeng2023.export.stream import Zeng2023Stream
from reproductions.zeng2023.settings import Settings


class Exports(Networked[Settings]):
    update_cost_s = 0.007

    circuit: Circuit

    @property
    @abstractmethod
    def first(self) -> WindowRegressor: ...

    @property
    @abstractmethod
    def second(self) -> WindowRegressor: ...

    @property
    @abstractmethod
    def ukf(self) -> CircuitUkf: ...

    def regressors(self) -> list[Any]:
        return [self.first, self.second]

    def _to_capacity(self, ratio: float) -> None:
        self.first.rescale(np.array([1, ratio]))
        c = self.circuit
        self.circuit = Circuit(c.ocv, c.r0_ohm / ratio, c.r1_ohm / ratio, c.c1_f * ratio)

    def keras_model(self) -> keras.Model:
        """Both networks: the second fuses the UKF's SOC with the first's over a window."""
        self._require_fitted()
        return self._joined(self.first.keras_model("first"), self.second.keras_model("second"))

    def _joined(self, first: keras.Model, second: keras.Model) -> keras.Model:
        window = self.settings.window
        x = keras.Input((2 * window - 1, 3))
        windows = keras.ops.stack([x[:, k : k + window, :2] for k in range(window)], axis=1)
        lstm_soc = keras.layers.TimeDistributed(first)(windows)
        both = keras.ops.concatenate([x[:, window - 1 :, 2:], lstm_soc], axis=-1)
        return keras.Model(x, second(both), name=self.keras_name)

    def _first_alone(self, first: keras.Model) -> keras.Model:
        """What callbacks see while there is no second network. It takes the same inputs."""
        x = keras.Input((2 * self.settings.window - 1, 3))
        return keras.Model(x, first(x[:, self.settings.window - 1 :, :2]), name="first")

    def _after_frozen_first(self, second: keras.Model) -> keras.Model:
        first = self.first.keras_model("first")
        first.trainable = False
        return self._joined(first, second)

    def keras_inputs(self) -> str:
        return (
            f"It takes (batch, {2 * self.settings.window - 1}, 3): a window of voltage_v, "
            "current_a and the UKF's SOC, oldest first. It gives the last sample's SOC, as "
            "(batch, 1). The UKF is not in it."
        )

    def _arrays(self) -> dict[str, Array]:
        networks = nest("first", self.first.arrays()) | nest("second", self.second.arrays())
        return networks | nest("circuit", circuit_arrays([self.circuit]))

    def _restore(self, arrays: dict[str, Array]) -> None:
        self.first.restore(part(arrays, "first"))
        self.second.restore(part(arrays, "second"))
        (self.circuit,) = circuits_from(part(arrays, "circuit"))

    def litert_parts(self) -> tuple[dict[str, Any], dict[str, Any]]:
        inputs = {"first": ("voltage_v", "current_a"), "model": ("filter_soc", "first_soc")}
        networks = {"first": self.first, "model": self.second}
        return networks, {"inputs": inputs, "filter": self.ukf.description()}

    def portable(self) -> Portable:
        constants: dict[str, Any] = {"window": self.settings.window, "units": self.settings.units}
        for name, regressor in (("first", self.first), ("second", self.second)):
            lstms = enumerate(regressor.network.packed(keras.layers.LSTM), 1)
            constants |= {f"{name}_lstm_{number}": lstm for number, lstm in lstms}
            (constants[f"{name}_output"],) = regressor.network.packed(keras.layers.Dense)
            constants |= regressor.scaling_constants(name)
        sources = ("network", "one_rc", "one_rc_ukf", beside(__file__))
        constants |= self.ukf.constants()
        return self._portable(Zeng2023Stream, constants, *sources)
