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
    """Equation 1's circuit, by recursive least squares. `rls_trajectory` has equations 7 to 12."""
    cycles = [run for run in runs if not run.profile.startswith("OCV")]
    if settings.ocv == "fitted":  # For your own logs, and not of the paper.
        circuit = nearest(one_rc_fit.fit_circuit_for_each_temperature(cycles), _ROOM_C)
        ocv = circuit.ocv.with_steep_ends() if settings.steep_ends else circuit.ocv
        return replace(circuit, ocv=ocv)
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
    """Section 2.1.2. Equation 13's f and h are those of equation 3, but charging is positive.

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
    """`_fit` trains it and `stages` runs it. The base classes store and export it."""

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
        """Where the training and the verification windows start. Split in time order, a
        discharge gives no training window at low SOC."""
        starts = self.first.starts([len(run) for run in runs])
        if self.settings.split_at_random:
            return split_at_random(starts, _SHARES, self.seed)
        return np.split(starts, [round(_SHARES[0] * len(starts))])

    def _fit(self, runs: Sequence[Run], aside: Sequence[Run], checkpoint: Checkpoint) -> None:
        # 1. Identify the circuit. In the tables, `aside` holds the runs of section 3.1.
        self._identify_circuit(runs, aside)

        # 2. Train the first network, from voltage and current to the SOC.
        signals = [_voltage_and_current(run.measurements) for run in runs]
        self._train(self.first, signals, runs, checkpoint)
        lstm_socs = [self.first.predict(each) for each in signals]

        # 3. Run the UKF.
        initial_socs = [run.soc[0] if self.settings.known_start else None for run in runs]
        ukf_socs = filter_logs(self.ukf, [run.measurements for run in runs], initial_socs)

        # 4. Train the second network, from those two estimates to the SOC.
        estimates = [np.column_stack(pair) for pair in zip(ukf_socs, lstm_socs, strict=True)]
        self._train(self.second, estimates, runs, checkpoint)

    def stages(self, measurements: Measurements, ukf: Array) -> Stages:
        """Figure 4's three estimates, given the UKF's, which is the same for every seed."""
        lstm = self.first.predict(_voltage_and_current(measurements))
        return Stages(ukf, lstm, self.second.predict(np.column_stack([ukf, lstm])))

    def _estimates(self, logs: Sequence[Measurements], starts: Sequence[Start]) -> list[Estimate]:
        pairs = zip(logs, filter_logs(self.ukf, logs, [start.soc for start in starts]), strict=True)
        return [Estimate(self.stages(log, soc).proposed) for log, soc in pairs]

    # The rest is not of the paper: fine-tuning, validation, checkpoints and Keras callbacks.

    def _identify_circuit(self, runs: Sequence[Run], aside: Sequence[Run]) -> None:
        if not self.fine_tuned_from:
            self.circuit = identify(self.settings, aside or runs)
        elif self.settings.learning_rate:  # A rate of 0 leaves the circuit alone too.
            if self.settings.ocv != "fitted":  # The paper's curve is that of the paper's cell.
                self.settings = replace(self.settings, ocv="fitted", steep_ends=True)
            self.circuit = identify(self.settings, runs)

    def _train(
        self, lstm: WindowRegressor, x: list[Array], runs: Sequence[Run], checkpoint: Checkpoint
    ) -> None:
        """On the training windows of `split`. `x` has the network's inputs for each run."""
        s, is_second = self.settings, lstm is self.second
        soc, (training, held_out) = np.concatenate([run.soc for run in runs]), self.split(runs)
        if not (s.patience or s.keep_best):  # Else the validation loss decides the weights.
            held_out = held_out[:: 1 + len(held_out) // _MOST_VALIDATED]
        checkpoint.begin_stage(int(is_second), of=2)
        shown = self._after_frozen_first if is_second else self._first_alone  # To callbacks.
        loss = lstm.fit(np.concatenate(x), soc, training, held_out, s, self.seed, checkpoint, shown)
        self.history = self.history | loss if is_second else {f"first_{n}": loss[n] for n in loss}
