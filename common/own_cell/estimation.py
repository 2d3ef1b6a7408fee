"""Running a model over a user's log."""

from dataclasses import replace
from typing import Any

import numpy as np

from common.estimators.base import Estimator
from common.estimators.estimate import Estimate, Start
from common.logs.log import Log
from common.measurements import Array
from common.metrics import METRICS
from common.own_cell import timeline
from common.own_cell.labelling import require_capacity, require_fraction

_CONSTANT_WITHIN_C = 0.01
_MOST_CAPACITIES = 1.3


def errors_against(soc: Array, reference: Array | None) -> dict[str, float]:
    if reference is None:
        return {}
    known = np.isfinite(reference)
    return {name: METRICS[name](soc[known], reference[known]) for name in ("rmse", "mae", "max")}


def describe_errors(errors: dict[str, float]) -> str:
    rmse, mae, largest = (100 * errors[name] for name in ("rmse", "mae", "max"))
    return f"RMSE {rmse:.2f}, MAE {mae:.2f}, maximum {largest:.2f} points of SOC"


def estimate(
    model: Estimator[Any],
    log: Log,
    *,
    initial_soc: float | None = None,
    capacity_ah: float | None = None,
    max_gap_s: float | None = None,
) -> Estimate:
    """Estimate each row's SOC, at the model's own sampling period, starting afresh after a gap.

    With `capacity_ah`, the current is scaled to the same C-rate on the model's cell.
    """
    require_fraction(initial_soc)
    domain = model.domain
    low_c, high_c = domain.temperature_c
    whole = log.measurements(low_c if high_c - low_c < _CONSTANT_WITHIN_C else None)
    if capacity_ah is not None:
        require_capacity(capacity_ah)
        whole = replace(whole, current_a=whole.current_a * domain.capacity_ah / capacity_ah)
    found = timeline.stretches(whole, domain.capacity_ah, max_gap_s)

    pieces: list[dict[str, Array]] = []
    start, resampled, swing_ah = Start(initial_soc), False, 0.0
    for stretch in found:
        rows = whole[stretch.rows]
        even = timeline.at_period(rows, domain.period_s, log.name)
        resampled, swing_ah = resampled or even is not rows, max(swing_ah, np.ptp(rows.charge_ah()))
        if pieces:  # The capacity carries over every gap.
            last = {name: float(values[-1]) for name, values in pieces[-1].items()}
            soc = min(max(last["soc"], 0), 1) if stretch.after_rest else None
            start = Start(soc, last.get("capacity_ah"))
        arrays = model.estimates([even], [start])[0].by_sample()
        pieces.append({name: timeline.back_to_rows(v, even, rows) for name, v in arrays.items()})
    joined: dict[str, Any] = {n: np.concatenate([piece[n] for piece in pieces]) for n in pieces[0]}

    warnings = domain.excursions(whole)
    if swing_ah > _MOST_CAPACITIES * domain.capacity_ah:
        warnings.append(
            f"it moves {swing_ah / domain.capacity_ah:.1f} times the capacity of the model's "
            f"{domain.capacity_ah:g} Ah cell (see --capacity-ah)"
        )
    if resampled:
        warnings.append(
            f"it is sampled every {whole.period_s():.3g} s or unevenly, and was resampled to the "
            f"model's {domain.period_s:g} s"
        )
    if len(found) > 1:
        warnings.append(
            f"the estimator started afresh after {timeline.describe_gaps(whole, found)}"
        )
    if domain.data == "simulated":
        warnings.append("the model was trained on simulated data")
    if "capacity_ah" in joined and capacity_ah is not None:
        joined["capacity_ah"] *= capacity_ah / domain.capacity_ah
    return Estimate(**joined, errors=errors_against(joined["soc"], log.soc), warnings=warnings)
