"""The method in NumPy alone, for the export. portable.c is the same in C."""

from typing import Any

import numpy as np

from common.export.parts.basics import Named, dense
from common.export.parts.network import lstm_step


def network_step(K: Named, state: Any, x: Any) -> Any:
    outputs, wide = [], 2 * K["units_1"]
    for branch, own in enumerate(np.split(state, 3)):
        h = lstm_step(K["lstm_1"][branch], x[branch : branch + 1], own[:wide])
        outputs.append(lstm_step(K["lstm_2"][branch], h, own[wide:]))
    return dense(K["output"], np.concatenate(outputs))[0]
