"""Copies of a network's state that are restarted in turn. The oldest gives the estimate."""

from typing import Any

import numpy as np

from common.export.parts.basics import Named


def lanes_step(K: Named, z: Named, network_step: Any, x: Any) -> Any:
    lanes = z.get("lanes", np.zeros((K["lanes"], K["lane_size"])))
    if K["hop"] and z["seen"] % K["hop"] == 0:
        lanes = np.vstack([lanes[1:], np.zeros(K["lane_size"])])
    z["lanes"] = lanes
    outputs = [network_step(K, state, x) for state in lanes]
    return outputs[0]
