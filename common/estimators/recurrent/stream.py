"""Both networks in NumPy. gru.c and lstm.c are the same in C."""

import numpy as np

from common.networks.steps import LstmRows, Staggered, dense, scaled
from common.stream import Constants, Stream


class LstmStream(Stream):
    def __init__(self, K: Constants, initial_soc: float | None) -> None:
        self._K, self._lstm, self._turns = K, LstmRows(K.lstm, K.lanes), Staggered(K.lanes, K.hop)

    def advance(
        self, interval_s: float, voltage_v: float, current_a: float, temperature_c: float
    ) -> float:
        K, oldest = self._K, self._turns.next_sample(self._lstm)
        x = scaled([voltage_v, current_a, temperature_c], K.input_offset, K.input_gain)
        return float(dense(K.output, self._lstm.step(K.lstm, x))[oldest, 0])


class GruStream(Stream):
    def __init__(self, K: Constants, initial_soc: float | None) -> None:
        self._K, self._turns = K, Staggered(K.lanes, K.hop)
        self._h = np.zeros((K.lanes, K.units), np.float32)

    def restart(self, row: int) -> None:
        self._h[row] = 0

    def advance(
        self, interval_s: float, voltage_v: float, current_a: float, temperature_c: float
    ) -> float:
        K, oldest = self._K, self._turns.next_sample(self)
        x = scaled([voltage_v, current_a, temperature_c], K.input_offset, K.input_gain)
        given, own, gates = dense(K.gru_input, x), dense(K.gru_state, self._h), 2 * K.units
        sigmoids = (1 + np.tanh((given[:, :gates] + own[:, :gates]) / 2)) / 2
        update, reset = sigmoids[:, : K.units], sigmoids[:, K.units :]
        candidate = np.tanh(given[:, gates:] + reset * own[:, gates:])
        self._h = update * self._h + (1 - update) * candidate
        return float(dense(K.output, self._h)[oldest, 0])
