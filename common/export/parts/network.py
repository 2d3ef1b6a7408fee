"""An LSTM, and a sliding window of inputs."""

from typing import Any

import numpy as np

from common.export.parts.basics import Named, dense, sigmoid


def lstm_step(w: Any, x: Any, state: Any) -> Any:
    """`state` is h and then c, and is changed in place. Returns h."""
    h, c = np.split(state, 2)
    i, f, g, o = np.split(dense(w, np.concatenate([x, h])), 4)
    c[:] = sigmoid(f) * c + sigmoid(i) * np.tanh(g)
    h[:] = sigmoid(o) * np.tanh(c)
    return h.copy()


def lstm_over(w: Any, window: Any) -> Any:
    """Every step's h, from a zero state."""
    state = np.zeros(w.shape[1] // 2)
    return np.array([lstm_step(w, x, state) for x in window])


def scaled(K: Named, x: Any, name: str = "input") -> Any:
    return (np.array(x) - K[name + "_offset"]) * K[name + "_gain"]


def slide(z: Named, name: str, rows: int, x: Any) -> Any:
    """Add x as the last of a window's rows. The first sample stands in for those before it."""
    z[name] = np.vstack([z[name][1:], x]) if name in z else np.tile(x, (rows, 1))
    return z[name]


def softmax(scores: Any) -> Any:
    weights = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)
