"""`fusion` of recipes 2 and 3 as a `Portable`.

A sealed state of the C is tied to its constants, their order, and the text of its headers. So
those stay as they were released.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from common.estimators.portable import beside
from common.service.earlier import fusion_loads
from common.service.fusion import sensors

_LATER = {
    *("noise_lost_sigma", "noise_known_sigma", "noise_doubt_times_s"),
    *("limit_possible_a", "limit_longest_s", "limit_noise_v", "limit_noise_c"),
}


def c_sources(folder: Path) -> list[Path]:
    """`folder` is `fusion`'s."""
    filters, state, loads = (beside(__file__, f"fusion_{n}") for n in ("filters", "state", "loads"))
    shared = (folder / name for name in ("sensors", "filter_bank", "voltage", "stream"))
    watch, bank, voltage, stream = shared
    return [beside(__file__, "fusion_limits"), watch, filters, bank, voltage, state, loads, stream]


def constants(today: Mapping[str, Any], loads: fusion_loads.Loads) -> dict[str, Any]:
    def floats(module: Any, names: str) -> dict[str, Any]:
        return {name: np.asarray(getattr(module, name.upper()), float) for name in names.split()}

    following = {
        "update_every": {"steady_rates": len(fusion_loads.STEADY_RATES_C)},
        "blind_v2": floats(
            fusion_loads, "steady_rates_c activity_time_s step_noise_c activity_range young_s"
        ),
        "contradicted_doubt_c": floats(fusion_loads, "unseen_discount"),
        "clearing_v": {"stuck_noise_v": np.asarray(sensors.Limits().noise_v, float)},
        "switch_on": {"unseen_loads": loads.unseen_loads},
        "noise_contradiction_sigmas": loads.arrays(),
    }
    found: dict[str, Any] = {}
    for name, value in today.items():
        found |= {} if name in _LATER else {name: value} | following.get(name, {})
    return found
