"""The method in NumPy, one sample at a time. stream.c is the same in C."""

import numpy as np

from common.measurements import Array
from common.networks.steps import LstmRows, SlidingWindow, dense, scaled, softmax
from common.stream import Constants, Stream


def _lstm_over(w: Array, window: Array) -> Array:
    """Every step's h, from a zero state."""
    lstm = LstmRows(w, 1)
    return np.concatenate([lstm.step(w, x) for x in window])


class Li2023Stream(Stream):
    def __init__(self, K: Constants, initial_soc: float | None) -> None:
        self._K, self._window = K, SlidingWindow(K.window)

    def advance(
        self, interval_s: float, voltage_v: float, current_a: float, temperature_c: float
    ) -> float:
        K = self._K
        x = scaled([voltage_v, current_a, temperature_c], K.input_offset, K.input_gain)
        window = self._window.add(x)
        h = dense(K.shortcut, window) + _lstm_over(K.lstm_1, window)
        h += _lstm_over(K.lstm_2, h)
        for layer in K.attention:  # Equations 10 to 13.
            by_head = dense(layer[:3], h).reshape(3, K.window, K.heads, -1).swapaxes(1, 2)
            query, key, value = by_head
            weights = softmax(query @ key.swapaxes(1, 2) / key.shape[-1] ** 0.5)
            h += dense(layer[3], (weights @ value).swapaxes(0, 1).reshape(h.shape))
        return float(dense(K.output, h[-1])[0, 0])
