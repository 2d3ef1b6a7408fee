"""The method in NumPy, one sample at a time. stream.c is the same in C."""

import numpy as np

from common.filters.charge import ChargeFilter
from common.networks.steps import LstmRows, SlidingWindow, Staggered, dense, scaled
from common.stream import Constants, Stream

# Arbin's dV/dt column is the voltage now, less that of 4 to 5 samples ago, over 5 s.
SLOPE_LAGS, SLOPE_SPAN_S = (4, 5), 5.0


class Ni2020Stream(Stream):
    def __init__(self, K: Constants, initial_soc: float | None) -> None:
        self._K, self._filter = K, ChargeFilter.of(K, initial_soc)
        self._lstm, self._turns = LstmRows(K.lstm, K.lanes), Staggered(K.lanes, K.hop)
        self._recent_v = SlidingWindow(max(SLOPE_LAGS) + 1)

    def advance(
        self, interval_s: float, voltage_v: float, current_a: float, temperature_c: float
    ) -> float:
        K, oldest = self._K, self._turns.next_sample(self._lstm)
        earlier_v = self._recent_v.add(np.array([voltage_v]))[: len(SLOPE_LAGS)].mean()
        slope = (voltage_v - earlier_v) / SLOPE_SPAN_S
        x = scaled([current_a, voltage_v, slope, temperature_c], K.input_offset, K.input_gain)
        soc = dense(K.output, dense(K.hidden, self._lstm.step(K.lstm, x)))[oldest, 0]
        return self._filter.step(interval_s, current_a, float(soc))
