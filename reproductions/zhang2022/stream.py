"""The method in NumPy alone, for the export. portable.c is the same in C."""

from typing import Any

from common.export.parts.basics import Named, dense
from common.export.parts.charge_filter import charge_filter_step
from common.export.parts.network import lstm_over, scaled, slide, softmax


def advance(
    K: Named, z: Named, interval_s: float, voltage_v: float, current_a: float, temperature_c: float
) -> Any:
    window = slide(z, "window", K["window"] + 1, scaled(K, [voltage_v, current_a, temperature_c]))
    h = lstm_over(K["lstm"], window[:-1])
    context = softmax(dense(K["score"], h)[:, 0]) @ h
    return charge_filter_step(K, z, interval_s, dense(K["output"], context)[0])
