"""Both methods in NumPy. fnn.c, nn_ukf.c and layers.c are the same in C."""

import numpy as np

from common.filters.charge import ChargeFilter
from common.measurements import Array
from common.networks.steps import SlidingWindow, dense, scaled
from common.stream import Constants, Stream


def feed_forward(K: Constants, x: Array) -> float:
    hidden = np.tanh(dense(K.layer_2, np.tanh(dense(K.layer_1, x))))
    return float(dense(K.layer_out, hidden)[0, 0])


class FnnStream(Stream):
    def __init__(self, K: Constants, initial_soc: float | None) -> None:
        self._K, self._recent, self._seen = K, np.zeros((K.mean_samples, 2)), 0

    def advance(
        self, interval_s: float, voltage_v: float, current_a: float, temperature_c: float
    ) -> float:
        K = self._K
        self._recent[self._seen % K.mean_samples] = voltage_v, current_a
        self._seen += 1
        features = [voltage_v, current_a, temperature_c, *self._recent[: self._seen].mean(axis=0)]
        return feed_forward(K, scaled(features, K.input_offset, K.input_gain))


class NnUkfStream(Stream):
    def __init__(self, K: Constants, initial_soc: float | None) -> None:
        self._K, self._window = K, SlidingWindow(K.window)
        self._filter = ChargeFilter.of(K, initial_soc)

    def advance(
        self, interval_s: float, voltage_v: float, current_a: float, temperature_c: float
    ) -> float:
        K = self._K
        x = scaled([voltage_v, current_a, temperature_c], K.input_offset, K.input_gain)
        return self._filter.step(
            interval_s, current_a, feed_forward(K, self._window.add(x).ravel())
        )
