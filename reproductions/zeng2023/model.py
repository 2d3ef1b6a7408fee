"""Figure 4: a UKF and an LSTM estimate side by side, and a second LSTM fuses the two."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from common.circuits import one_rc_fit
from common.circuits.one_rc import Circuit, OcvCurve, nearest
from common.circuits.one_rc_batch import filter_logs
from common.circuits.one_rc_ukf import CircuitUkf, UkfNoise
from common.estimators.estimate import Estimate, Start
from common.filters.unscented import UnscentedKalmanFilter
from common.measurements import Array, Measurements, Run
from common.networks.backend import keras
from common.networks.checkpoint import Checkpoint
from common.networks.network import Architecture
from common.networks.regressors import WindowRegressor
from common.support.errors import InputError
from common.windowing import split_at_random
from reproductions.zeng2023.export import Exports
from reproductions.zeng2023.settings import Settings

EQUATION_15 = np.poly1d([7.708, -18.26, 9.985, 6.409, -7.569, 2.636, 3.271])  # The OCV in V.
_ROOM_C = 25  # Section 3.1: one circuit serves all temperatures.
_SHARES = (0.7, 0.3)  # Section 3.2: the training and the verification set.
_MOST_VALIDATED = 2048  # Windows, as scoring all of a long log's would outlast the training.


class Stages(NamedTuple):
    ukf: Array
    lstm: Array
    proposed: Array


def build_network(window: int = 10, units: int = 32, layers: int = 2) -> keras.Model:
    """Section 3.2: two inputs to the SOC. The first network has two layers on (V, I), and the
    second has one, on the UKF's SOC and the first network's."""
    hidden = inputs = keras.Input((window, 2))
    for layer in range(1, layers + 1):
        hidden = keras.layers.LSTM(units, return_sequences=layer < layers)(hidden)  # Equation 14.
    return keras.Model(inputs, keras.layers.Dense(1)(hidden))


def identify(settings: Settings, runs: Sequence[Run]) -> Circuit:
    """The one fixed circuit of equation 1. `rls_trajectory` has equations 7 and 9 to 12."""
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


def ukf_soc(ukf: CircuitUkf, log: Measurements, initial_soc: float | None) -> Array:
    """Equation 13's f and h are the two lines of equation 3. Charging current is positive.

    The tables use this one. Training and `estimate` use `filter_logs`, which is the same filter in
    plain floats and thirty times as fast. A test holds the two equal.
    """
    (cell,), (P0, Q, R) = ukf.circuits, ukf.noise

    def f(x: Array, interval_s: float, current_a: float) -> Array:
        decay = np.exp(-interval_s / (cell.r1_ohm * cell.c1_f))
        soc = x[..., 0] + current_a * interval_s / (3600 * ukf.capacity_ah)  # Equation 2; η is 1.
        polarisation_v = x[..., 1] * decay + current_a * cell.r1_ohm * (1 - decay)
        return np.stack([soc, polarisation_v], axis=-1)

    def h(x: Array, current_a: float) -> Array:
        soc, polarisation_v = x[..., :1], x[..., 1:]
        return np.asarray(cell.ocv(soc) + polarisation_v + cell.r0_ohm * current_a)

    first = ukf.start(initial_soc, log.voltage_v[0], log.current_a[0], log.temperature_c[0])
    kalman = UnscentedKalmanFilter(
        f, h, np.array([first, 0]), np.diag(P0), np.diag(Q), np.eye(1) * R
    )
    soc, previous_a = np.empty(len(log)), np.append(0, log.current_a)
    for k, interval_s in enumerate(log.intervals_s()):
        kalman.predict(interval_s, previous_a[k])
        kalman.update(log.voltage_v[k : k + 1], log.current_a[k])
        soc[k] = kalman.x[0]
    return soc


def _voltage_and_current(measurements: Measurements) -> Array:
    return np.column_stack([measurements.voltage_v, measurements.current_a])


class Zeng2023(Exports):
    """The base classes store and export it."""

    method = "zeng2023"
    settings_type = Settings

    def _lstm(self, layers: int) -> WindowRegressor:
        """On a sliding window of inputs that are scaled by equation 18."""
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
        if not self.fine_tuned_from:  # In the tables, `aside` holds the runs of section 3.1.
            self.circuit = identify(s, aside or runs)
        elif s.learning_rate:  # A rate of 0 leaves the circuit alone too.
            if s.ocv != "fitted":  # The paper's curve is that of the paper's cell.
                self.settings = replace(s, ocv="fitted", steep_ends=True)
            self.circuit = identify(self.settings, runs)

        # The first network learns the SOC from (V, I). `within` matters only to Keras callbacks.
        checkpoint.begin_stage(0, of=2)
        signals = np.concatenate([_voltage_and_current(log) for log in logs])
        first = self.first.fit(signals, *task, within=self._first_alone)

        # The second learns it from the UKF's estimate and the first network's.
        checkpoint.begin_stage(1, of=2)
        filtered = filter_logs(
            self.ukf, logs, [run.soc[0] if s.known_start else None for run in runs]
        )
        learnt = [self.first.predict(_voltage_and_current(log)) for log in logs]
        estimates = np.column_stack([np.concatenate(filtered), np.concatenate(learnt)])
        second = self.second.fit(estimates, *task, within=self._after_frozen_first)
        self.history = {f"first_{name}": curve for name, curve in first.items()} | second

    def stages(self, measurements: Measurements, filtered: Array) -> Stages:
        """All three estimates, given the UKF's, which is the same for every seed."""
        lstm_soc = self.first.predict(_voltage_and_current(measurements))
        return Stages(
            filtered, lstm_soc, self.second.predict(np.column_stack([filtered, lstm_soc]))
        )

    def _estimates(self, logs: Sequence[Measurements], starts: Sequence[Start]) -> list[Estimate]:
        pairs = zip(logs, filter_logs(self.ukf, logs, [start.soc for start in starts]), strict=True)
        return [Estimate(self.stages(log, soc).proposed) for log, soc in pairs]
