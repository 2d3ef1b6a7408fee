"""Figure 4: a UKF and an LSTM estimate side by side, and a second LSTM fuses the two."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from common.arrays import nest, part
from common.circuits import one_rc_fit
from common.circuits.one_rc import Circuit, OcvCurve, circuit_arrays, circuits_from, nearest
from common.circuits.one_rc_batch import filter_logs
from common.circuits.one_rc_ukf import CircuitUkf, UkfNoise
from common.errors import InputError
from common.estimators.base import Estimator
from common.estimators.estimate import Estimate, Start
from common.estimators.portable import Portable, beside
from common.measurements import Array, Measurements, Run
from common.networks.backend import keras
from common.networks.checkpoint import Checkpoint
from common.networks.network import Architecture
from common.networks.regressors import WindowRegressor
from common.windowing import split_at_random
from reproductions.zeng2023.settings import Settings
from reproductions.zeng2023.stream import Zeng2023Stream

EQUATION_15 = np.poly1d([7.708, -18.26, 9.985, 6.409, -7.569, 2.636, 3.271])  # The OCV in V.
_ROOM_C = 25  # Section 3.1: one circuit serves all temperatures.
_SHARES = (0.7, 0.3)  # Section 3.2: the training and the verification set.
_MOST_VALIDATED = 2048  # Windows, as scoring all of a long log's would outlast the training.


class Stages(NamedTuple):
    ukf: Array
    lstm: Array
    proposed: Array


def build_network(window: int, units: int, layers: int) -> keras.Model:
    """Section 3.2: two inputs, LSTM layers, one output."""
    hidden = inputs = keras.Input((window, 2))
    for layer in range(1, layers + 1):
        hidden = keras.layers.LSTM(units, return_sequences=layer < layers)(hidden)
    return keras.Model(inputs, keras.layers.Dense(1)(hidden))


def identify(settings: Settings, runs: Sequence[Run]) -> Circuit:
    """The one fixed circuit. See `Settings.ocv`."""
    cycles = [run for run in runs if not run.profile.startswith("OCV")]
    if settings.ocv == "fitted":
        circuit = nearest(one_rc_fit.fit_circuit_for_each_temperature(cycles), _ROOM_C)
        return (
            replace(circuit, ocv=circuit.ocv.with_steep_ends()) if settings.steep_ends else circuit
        )
    if settings.ocv == "equation-15":
        ocv = OcvCurve.tabulate(EQUATION_15, -0.15, 1.05)
    elif legs := [run for run in runs if run not in cycles]:
        ocv = one_rc_fit.ocv_from_slow_legs(legs)
    else:
        raise InputError("ocv=slow-legs needs a slow test, and these runs hold none.")
    # The mean, as in section 3.1. The last estimate is spoilt by the knee at the end of discharge.
    trajectory = one_rc_fit.rls_trajectory(cycles[0], ocv)
    return Circuit(ocv, *np.nanmean(trajectory[settings.settling_samples :], axis=0).tolist())


def _voltage_and_current(measurements: Measurements) -> Array:
    return np.column_stack([measurements.voltage_v, measurements.current_a])


class Zeng2023(Estimator[Settings]):
    method = "zeng2023"
    settings_type = Settings
    update_cost_s = 0.007
    circuit: Circuit

    def _lstm(self, layers: int) -> WindowRegressor:
        s = self.settings
        architecture = Architecture(build_network, (s.window, s.units, layers))
        return WindowRegressor(architecture, s.scaling, s.window)

    @cached_property
    def first(self) -> WindowRegressor:
        return self._lstm(layers=2)

    @cached_property
    def second(self) -> WindowRegressor:
        return self._lstm(layers=1)

    @property
    def ukf(self) -> CircuitUkf:
        noise = UkfNoise(self.settings.P0, self.settings.Q, self.settings.R)
        return CircuitUkf([self.circuit], self.domain.capacity_ah, noise)

    def split(self, runs: Sequence[Run]) -> list[Array]:
        """The first samples of the training and the verification windows."""
        starts = self.first.starts([len(run) for run in runs])
        if self.settings.split_at_random:
            return split_at_random(starts, _SHARES, self.seed)
        return np.split(starts, [round(_SHARES[0] * len(starts))])

    def _fit(self, runs: Sequence[Run], aside: Sequence[Run], checkpoint: Checkpoint) -> None:
        s, logs = self.settings, [run.measurements for run in runs]
        soc, (training, held_out) = np.concatenate([run.soc for run in runs]), self.split(runs)
        # Where the validation loss decides the weights, every window counts.
        every = 1 if s.patience or s.keep_best else 1 + len(held_out) // _MOST_VALIDATED
        task = soc, training, held_out[::every], s, self.seed, checkpoint
        if not self.fine_tuned_from:
            self.circuit = identify(s, aside or runs)
        elif s.learning_rate:
            if s.ocv != "fitted":  # The paper's curve is that of the paper's cell.
                self.settings = replace(s, ocv="fitted", steep_ends=True)
            self.circuit = identify(self.settings, runs)

        checkpoint.begin_stage(0, of=2)
        signals = np.concatenate([_voltage_and_current(log) for log in logs])
        first = self.first.fit(signals, *task, within=self._first_alone)

        checkpoint.begin_stage(1, of=2)
        filtered = filter_logs(
            self.ukf, logs, [run.soc[0] if s.known_start else None for run in runs]
        )
        learnt = [self.first.predict(_voltage_and_current(log)) for log in logs]
        estimates = np.column_stack([np.concatenate(filtered), np.concatenate(learnt)])
        second = self.second.fit(estimates, *task, within=self._after_frozen_first)
        self.history = {f"first_{name}": curve for name, curve in first.items()} | second

    def stages(self, measurements: Measurements, ukf_soc: Array) -> Stages:
        """All three estimates, given the UKF's, which is the same for every seed."""
        lstm_soc = self.first.predict(_voltage_and_current(measurements))
        return Stages(ukf_soc, lstm_soc, self.second.predict(np.column_stack([ukf_soc, lstm_soc])))

    def _estimates(self, logs: Sequence[Measurements], starts: Sequence[Start]) -> list[Estimate]:
        pairs = zip(logs, filter_logs(self.ukf, logs, [start.soc for start in starts]), strict=True)
        return [Estimate(self.stages(log, soc).proposed) for log, soc in pairs]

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
