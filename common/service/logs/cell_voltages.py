"""The voltage of each cell in a pack."""

import re

import numpy as np

from common.measurements import Array
from common.service.logs.draft import Draft

_POSSIBLE_V = (0.5, 5.5)


def cell_voltages(draft: Draft) -> dict[int, Array]:
    """In volts, by the number in each column's title. NaN where a reading is impossible."""
    found: dict[int, Array] = {}
    spoilt = 0
    for column in draft.header.every("cell_voltage"):
        values = draft[f"cell {column.index}"]
        readings = values[values > 0]
        usual = np.median(readings) if 2 * len(readings) > np.isfinite(values).sum() else 0
        # A BMS also writes the inputs that have no cell.
        if scale := next((s for s in (1, 1e-3) if 1 < usual * s < _POSSIBLE_V[1]), None):
            possible = (values * scale > _POSSIBLE_V[0]) & (values * scale < _POSSIBLE_V[1])
            number = int(re.findall(r"\d+", column.name)[-1])
            found.setdefault(number, np.where(possible, values * scale, np.nan))
            spoilt += int(np.sum(~possible & np.isfinite(values)))
    if len(found) < 2 or np.median(abs(draft["voltage"])) < 1.5 * np.nanmedian(found[min(found)]):
        return {}
    left = f", and left {spoilt} impossible reading(s) empty" if spoilt else ""
    draft.notes.append(f"read the voltages of {len(found)} cells{left}")
    return dict(sorted(found.items()))
