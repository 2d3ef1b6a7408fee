"""The method in NumPy alone, for the export. portable.c is the same in C."""

from typing import Any

import numpy as np

from common.export.parts.basics import Named, dense
from common.export.parts.lanes import lanes_step
from common.export.parts.network import lstm_step, scaled


def network_step(K: Named, state: Any, x: Any) -> Any:
    outputs, wide = [], 2 * K["units_1"]
    for branch, own in enumerate(np.split(state, 3)):
        h = lstm_step(K["lstm_1"][branch], x[branch : branch + 1], own[:wide])
        outputs.append(lstm_step(K["lstm_2"][branch], h, own[wide:]))
    return dense(K["output"], np.concatenate(outputs))[0]


def advance(
    K: Named, z: Named, interval_s: float, voltage_v: float, current_a: float, temperature_c: float
) -> Any:
    return lanes_step(K, z, network_step, scaled(K, [voltage_v, current_a, temperature_c]))
