"""The one physical check on any method: over a log, its SOC must follow the counted charge."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from common.measurements import SECONDS_PER_HOUR, Array, Measurements
from common.service.own_cell.timeline import Stretch

_MOMENTS, _SMOOTHED_MOMENTS = 200, 9
# Two moments tell something if the count or the estimate moves by this much between them.
_TELLING_SOC = 0.25
# A like cell that is cold, worn or somewhat larger stays within this factor of its count.
_PLAIN_FACTOR = 2.5
_MOST_OFFSET_C = 0.05


def _changes(log: Measurements, soc: Array, is_sound: Array, capacity_ah: float) -> Array:
    """Rows of the estimate's change, the count's, and the most that an offset explains of that,
    between pairs of moments that have no sensor fault between them."""
    counted = log.charge_ah() / capacity_ah
    # Evenly in charge, so that a long rest does not outvote a short drive.
    through = np.cumsum(np.abs(np.diff(counted, prepend=0)))
    rows = np.searchsorted(through, np.linspace(0, through[-1], _MOMENTS)).clip(max=len(log) - 1)
    both = pd.DataFrame({"estimate": soc[rows].clip(0, 1), "count": counted[rows]})
    smooth = both.rolling(_SMOOTHED_MOMENTS, center=True, min_periods=1).median().to_numpy().T
    drift = _MOST_OFFSET_C * log.time_s[rows] / SECONDS_PER_HOUR
    faults = np.cumsum(~is_sound)[rows]
    first, last = np.triu_indices(_MOMENTS, 1)
    moments = np.vstack([smooth, drift])
    return np.asarray((moments[:, last] - moments[:, first])[:, faults[first] == faults[last]])


def disagreement(
    log: Measurements, found: Sequence[Stretch], soc: Array, is_sound: Array, capacity_ah: float
) -> str:
    """In words, if the estimate disagrees with the count over most of the log."""
    estimated, counted, drift = np.hstack(
        [_changes(log[s.rows], soc[s.rows], is_sound[s.rows], capacity_ah) for s in found]
    )
    moved = np.abs(counted)
    # Where an offset may be half of the count, the count is no witness.
    tells = np.maximum(moved, np.abs(estimated)) > np.maximum(_TELLING_SOC, 2 * drift)
    along = estimated * np.where(counted < 0, -1, 1)
    agrees = ((moved - drift) / _PLAIN_FACTOR <= along) & (along <= (moved + drift) * _PLAIN_FACTOR)
    if tells.sum() < _MOMENTS or agrees[tells].mean() >= 0.5:
        return ""
    ratio = np.sum(along[tells]) / max(np.sum(moved[tells]), 1e-9)
    return (
        f"the estimate does not follow the counted charge: it moves {ratio:.2f} points for each "
        "point counted"
    )
