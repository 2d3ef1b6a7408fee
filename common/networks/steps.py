"""Trained layers in NumPy, one sample at a time. A matrix has its bias as the last row."""

from typing import Any

import numpy as np

from common.measurements import Array

# For more multiplications OpenBLAS starts threads, which on a busy machine are five times slower.
_LARGEST_PRODUCT = 1 << 18


def dense(w: Array, x: Array) -> Array:
    """For x of shape (..., rows, inputs). Leading axes of `w` hold layers that run side by side."""
    return np.asarray(x @ w[..., :-1, :] + w[..., -1:, :])


def silu(x: Array) -> Array:
    """x sigmoid(x), in a form that cannot overflow."""
    half = x * 0.5
    return np.asarray(half * (1 + np.tanh(half)))


def softmax(scores: Array) -> Array:
    weights = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def scaled(features: Any, offset: Array, gain: Array) -> Array:
    return np.asarray((np.array(features) - offset) * gain, np.float32)


class LstmRows:
    """An LSTM layer with several states, one in each row, which all take a step at once."""

    def __init__(self, w: Array, rows: int) -> None:
        self.h, self._c = np.zeros((2, *w.shape[:-2], rows, w.shape[-1] // 4), np.float32)

    def restart(self, row: int) -> None:
        self.h[..., row, :] = self._c[..., row, :] = 0

    def step(self, w: Array, x: Array) -> Array:
        """`x` is the input of each row, or one input for all. Returns h."""
        units, inputs = self.h.shape[-1], x.shape[-1]
        gates = w.reshape(*w.shape[:-1], 4, units).swapaxes(-2, -3)
        h, at_once = self.h[..., None, :, :], max(1, _LARGEST_PRODUCT // units**2)
        pieces = (h[..., k : k + at_once, :] for k in range(0, h.shape[-2], at_once))
        z = np.concatenate([piece @ gates[..., inputs:-1, :] for piece in pieces], axis=-2)
        z += np.atleast_2d(x)[..., None, :, :] @ gates[..., :inputs, :] + gates[..., -1:, :]
        candidate = np.tanh(z[..., 2, :, :])
        # Twice the sigmoid of z is 1 + tanh(z / 2).
        z *= 0.5
        np.tanh(z, out=z)
        z += 1
        self._c = (z[..., 1, :, :] * self._c + z[..., 0, :, :] * candidate) * 0.5
        self.h = z[..., 3, :, :] * np.tanh(self._c) * 0.5
        return self.h


class Staggered:
    """The turns of states that each begin `hop` samples after the one before.

    The oldest gives the output, and then begins again. With a `hop` of 1 and a state for each step
    of a window, that is a sliding window at one step for each sample. A `hop` of 0 restarts none.
    """

    def __init__(self, rows: int, hop: int) -> None:
        self._rows, self._hop, self._seen = rows, hop, 0

    def next_sample(self, *layers: Any) -> int:
        """Restart the layers' row whose turn it is. Returns the oldest row."""
        turn, waited = divmod(self._seen, self._hop) if self._hop else (0, 1)
        self._seen += 1
        for layer in layers if waited == 0 else ():
            layer.restart((turn - 1) % self._rows)
        return turn % self._rows


class SlidingWindow:
    """The latest samples, oldest first. The first sample stands in for those before it."""

    def __init__(self, length: int) -> None:
        self._length = length
        self._rows: Array | None = None

    def add(self, sample: Array) -> Array:
        earlier = np.tile(sample, (self._length, 1)) if self._rows is None else self._rows
        self._rows = np.concatenate([earlier[1:], sample[None]])
        return self._rows
