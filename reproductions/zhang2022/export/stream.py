"""The method in NumPy, one sample at a time. stream.c is the same in C."""

import numpy as np

from common.filters.charge import ChargeFilter
from common.measurements import Array
from common.networks.steps import LstmRows, Staggered, dense, scaled, softmax
from common.stream import Constants, Stream


class Zhang2022Stream(Stream):
    """All windows that hold the latest sample take it in one step, each in a row of the LSTM."""

    def __init__(self, K: Constants, initial_soc: float | None) -> None:
        self._K, self._filter = K, ChargeFilter.of(K, initial_soc)
        self._lstm, self._turns = LstmRows(K.lstm, K.window), Staggered(K.window, hop=1)
        self._heads = np.hstack([K.score, K.output])
        # For each of the latest samples and each window: its step's score and its SOC.
        self._steps = np.zeros((K.window, K.window, 2), np.float32)
        self._next_soc: float | None = None

    def _network(self, x: Array) -> float:
        oldest = self._turns.next_sample(self._lstm)
        self._steps[oldest] = dense(self._heads, self._lstm.step(self._K.lstm, x))
        # Equations 10 and 11. The output layer is linear, so it may come before the weighted sum.
        scores, socs = self._steps[:, oldest].T
        return float(softmax(scores) @ socs)

    def advance(
        self, interval_s: float, voltage_v: float, current_a: float, temperature_c: float
    ) -> float:
        K = self._K
        x = scaled([voltage_v, current_a, temperature_c], K.input_offset, K.input_gain)
        if self._next_soc is None:  # The first sample stands in for those before it.
            self._next_soc = [self._network(x) for _ in range(K.window)][-1]
        soc, self._next_soc = self._next_soc, self._network(x)
        return self._filter.step(interval_s, current_a, soc)
