"""The method in NumPy alone, for the export. portable.c is the same in C."""

from typing import Any

from common.export.parts.basics import Named, dense
from common.export.parts.charge_filter import charge_filter_step
from common.export.parts.lanes import lanes_step
from common.export.parts.network import lstm_step, scaled, slide


def network_step(K: Named, state: Any, x: Any) -> Any:
    return dense(K["output"], dense(K["hidden"], lstm_step(K["lstm"], x, state)))[0]


def advance(
    K: Named, z: Named, interval_s: float, voltage_v: float, current_a: float, temperature_c: float
) -> Any:
    slope = (voltage_v - slide(z, "recent_v", 6, [voltage_v])[:2].mean()) / 5
    x = scaled(K, [current_a, voltage_v, slope, temperature_c])
    return charge_filter_step(K, z, interval_s, lanes_step(K, z, network_step, x))
