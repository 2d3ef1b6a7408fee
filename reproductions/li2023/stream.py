"""The method in NumPy alone, for the export. portable.c is the same in C."""

from typing import Any

import numpy as np

from common.export.parts.basics import Named, dense
from common.export.parts.network import lstm_over, scaled, slide, softmax


def advance(
    K: Named, z: Named, interval_s: float, voltage_v: float, current_a: float, temperature_c: float
) -> Any:
    window = slide(z, "window", K["window"], scaled(K, [voltage_v, current_a, temperature_c]))
    h = dense(K["shortcut"], window) + lstm_over(K["lstm_1"], window)
    h = h + lstm_over(K["lstm_2"], h)
    for *projections, joining in K["attention"]:
        # Each of shape (heads, steps, the width of a head).
        query, key, value = (np.array(np.hsplit(dense(w, h), K["heads"])) for w in projections)
        weights = softmax(query @ key.transpose(0, 2, 1) / np.sqrt(key.shape[-1]))
        h = h + dense(joining, np.hstack(list(weights @ value)))
    return dense(K["output"], h[-1])[0]
