"""The method in NumPy, one sample at a time. stream.c is the same in C."""

import numpy as np

from common.circuits.one_rc_ukf import UkfStream
from common.measurements import Array
from common.networks.steps import LstmRows, Staggered, dense, scaled
from common.stream import Constants, Stream


class _WindowedLstm:
    """All windows that hold the latest sample take it in one step, each in a row of the layers."""

    def __init__(self, weights: list[Array], window: int) -> None:
        self._layers = [LstmRows(w, window) for w in weights]
        # The first sample stands in for those before it, and so is taken once for each row.
        self._turns, self._repeats = Staggered(window, hop=1), window

    def last_h(self, weights: list[Array], x: Array) -> Array:
        for _ in range(self._repeats):
            oldest, h = self._turns.next_sample(*self._layers), x
            for layer, w in zip(self._layers, weights, strict=True):
                h = layer.step(w, h)
        self._repeats = 1
        return np.asarray(h[oldest])


class Zeng2023Stream(Stream):
    def __init__(self, K: Constants, initial_soc: float | None) -> None:
        self._K, self._ukf = K, UkfStream(K, initial_soc)
        self._first = _WindowedLstm([K.first_lstm_1, K.first_lstm_2], K.window)
        self._second = _WindowedLstm([K.second_lstm_1], K.window)

    def advance(
        self, interval_s: float, voltage_v: float, current_a: float, temperature_c: float
    ) -> float:
        K, ukf_soc = self._K, self._ukf.advance(interval_s, voltage_v, current_a, temperature_c)
        signals = scaled([voltage_v, current_a], K.first_offset, K.first_gain)
        h = self._first.last_h([K.first_lstm_1, K.first_lstm_2], signals)
        both = scaled([ukf_soc, dense(K.first_output, h)[0, 0]], K.second_offset, K.second_gain)
        return float(dense(K.second_output, self._second.last_h([K.second_lstm_1], both))[0, 0])
