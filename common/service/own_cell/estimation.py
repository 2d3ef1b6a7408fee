"""Running a model over a user's log."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from common.estimators.base import Estimator
from common.estimators.estimate import Estimate, Start
from common.estimators.pack import MOST_CELL_V
from common.measurements import Array, Measurements
from common.metrics import METRICS
from common.service.logs.log import Log
from common.service.own_cell import timeline
from common.service.own_cell.charge_balance import disagreement
from common.service.own_cell.labelling import require_capacity, require_fraction
from common.service.own_cell.packs import pack_to_estimate
from common.support.errors import InputError
from common.support.progress import tracked
from common.support.status import IN_WORDS, MISFIT_CAUSES, Status

_CONSTANT_WITHIN_C = 0.01
_MOST_CAPACITIES = 1.3
_STALE_S = 120
# Over a gap: a change of voltage that shows nothing, and a change of SOC that no first guess shows.
_SETTLING_V, _CONTRADICTING_SOC = 0.025, 0.05
_SENSOR_FAULTS = (
    Status.VOLTAGE_IMPOSSIBLE
    | Status.VOLTAGE_STUCK
    | Status.CURRENT_STUCK
    | Status.CHARGE_IMPOSSIBLE
)
# More at once would be a little faster, and take more memory.
_CELLS_AT_ONCE = 24


def errors_against(soc: Array, reference: Array | None) -> dict[str, float]:
    if reference is None:
        return {}
    known = np.isfinite(reference)
    return {name: METRICS[name](soc[known], reference[known]) for name in ("rmse", "mae", "max")}


def describe_errors(errors: dict[str, float]) -> str:
    rmse, mae, largest = (100 * errors[name] for name in ("rmse", "mae", "max"))
    return f"RMSE {rmse:.2f}, MAE {mae:.2f}, maximum {largest:.2f} points of SOC"


def _after_gap(
    model: Estimator[Any], log: Measurements, stretch: timeline.Stretch, before: dict[str, Array]
) -> Start:
    """The capacity carries over every gap, and the SOC over a rest."""
    afresh = Start(None, float(before["capacity_ah"][-1]) if "capacity_ah" in before else None)
    if not stretch.after_rest:
        return afresh
    row, carried = stretch.rows.start, float(before["soc"][-1]) + (stretch.unlogged_soc or 0)
    carried, rise_v = min(max(carried, 0), 1), log.voltage_v[row] - log.voltage_v[row - 1]
    if stretch.unlogged_soc is None and abs(rise_v) > _SETTLING_V:
        # Relaxation moves the voltage too, but toward that of the SOC which the cell has.
        (by_voltage,) = model.estimate(log[row : row + 1])
        if (by_voltage - carried) * np.sign(rise_v) > _CONTRADICTING_SOC:
            return afresh
    return afresh._replace(soc=carried)


def _along(
    model: Estimator[Any],
    logs: Sequence[Measurements],
    found: Sequence[timeline.Stretch],
    initial_soc: float | None,
    name: str,
) -> list[dict[str, Array]]:
    """What the model gives for each row of some logs that differ only in their voltage."""
    pieces: list[list[dict[str, Array]]] = [[] for _ in logs]
    starts, period_s = [Start(initial_soc)] * len(logs), model.domain.period_s
    for stretch in found:
        if pieces[0]:
            pairs = zip(logs, pieces, strict=True)
            starts = [_after_gap(model, log, stretch, own[-1]) for log, own in pairs]
        rows = [log[stretch.rows] for log in logs]
        even = [timeline.at_period(each, period_s, name) for each in rows]
        latest = timeline.latest_samples(even[0], rows[0])
        # Without this count between its samples, a slow model would lag by up to a period.
        since_ah = rows[0].charge_ah() - even[0].charge_ah()[latest]
        for own, each in zip(pieces, model.estimates(even, starts), strict=True):
            arrays = {quantity: values[latest] for quantity, values in each.by_sample().items()}
            soc, capacity_ah = arrays["soc"], model.domain.capacity_ah
            remaining_ah = np.maximum(arrays.get("remaining_ah", soc * capacity_ah) + since_ah, 0)
            soc = np.clip(soc + since_ah / capacity_ah, np.minimum(soc, 0), np.maximum(soc, 1))
            own.append(arrays | {"soc": soc, "remaining_ah": remaining_ah})
    return [{n: np.concatenate([piece[n] for piece in own]) for n in own[0]} for own in pieces]


def _warnings(
    model: Estimator[Any], whole: Measurements, found: list[timeline.Stretch]
) -> list[str]:
    domain, warnings = model.domain, model.domain.excursions(whole)
    swing_ah = max(np.ptp(whole[stretch.rows].charge_ah()) for stretch in found)
    if swing_ah > _MOST_CAPACITIES * domain.capacity_ah:
        warnings.append(
            f"it moves {swing_ah / domain.capacity_ah:.1f} times the capacity of the model's "
            f"{domain.capacity_ah:g} Ah cell (see --capacity-ah)"
        )
    if not all(timeline.is_at_period(whole[stretch.rows], domain.period_s) for stretch in found):
        warnings.append(
            f"it is sampled every {whole.period_s():.3g} s or unevenly, and was resampled to the "
            f"model's {domain.period_s:g} s"
        )
    if len(found) > 1:
        warnings.append(f"the estimator started afresh after {timeline.in_words(whole, found)}")
    return warnings + ["the model was trained on simulated data"] * (domain.data == "simulated")


def _lacks_temperature(log: Log) -> Array:
    """A temperature is often logged less often than the rest, so it may be some minutes old."""
    known = np.isfinite(log.time_s if log.temperature_c is None else log.temperature_c)
    latest_s = np.maximum.accumulate(np.where(known, log.time_s, log.time_s[0]))
    return np.asarray(log.time_s - latest_s > _STALE_S)


def _status_in_words(status: Array, time_s: Array) -> Iterator[str]:
    for bit, words in IN_WORDS.items():
        if (rows := status & bit.value > 0).any():
            yield (
                f"status {bit.value} in {rows.sum():,} row(s) ({rows.mean():.1%}), from "
                f"{time_s[rows.argmax()]:.0f} s: {words}"
            )


def estimate(
    model: Estimator[Any],
    log: Log,
    *,
    initial_soc: float | None = None,
    capacity_ah: float | None = None,
    max_gap_s: float | None = None,
    series: int | None = None,
    each_cell: bool = False,
    must_fit: bool = True,
) -> Estimate:
    """Estimate each row's SOC, at the model's own sampling period, starting afresh after a gap.

    With `capacity_ah`, the current is scaled to the same C-rate on the model's cell. If it
    `must_fit`, an estimate that disagrees with the counted charge is flagged, or refused if the
    method has no status.
    """
    require_fraction(initial_soc)
    domain, pack = model.domain, pack_to_estimate(model, log, series)
    if each_cell and not log.cell_voltages_v:
        raise InputError(
            f"{log.name}: --each-cell needs a column for each cell's voltage, with a title such as "
            "'Cell 1 Voltage'."
        )
    if each_cell and domain.voltage_v[0] > MOST_CELL_V:
        raise InputError("This model knows only a pack's voltage. Train it again with --series.")
    require_capacity(own_ah := domain.capacity_ah if capacity_ah is None else capacity_ah)
    low_c, high_c = min(domain.temperature_c, model.temperature_range_c, key=np.ptp)
    scale = own_ah / domain.capacity_ah
    whole = log.measurements(low_c if high_c - low_c < _CONSTANT_WITHIN_C else None)
    found = timeline.stretches(whole, own_ah, max_gap_s, log.unlogged_ah)
    voltage_v, current_a = whole.voltage_v / pack.voltage_ratio, whole.current_a / scale
    whole = replace(whole, voltage_v=voltage_v, current_a=current_a)
    arrays: dict[str, Any] = _along(model, [whole], found, initial_soc, log.name)[0]
    arrays |= {name: scale * values for name, values in arrays.items() if name.endswith("_ah")}
    is_sound = arrays.get("status", np.zeros(len(log), int)) & _SENSOR_FAULTS.value == 0
    if must_fit and (
        how := disagreement(whole, found, arrays["soc"], is_sound, domain.capacity_ah)
    ):
        if "status" not in arrays:
            raise InputError(
                f"{log.name}: {how}. So this model does not fit this log. {MISFIT_CAUSES}."
            )
        arrays["status"] |= Status.MISFIT.value
    warnings = _warnings(model, whole, found)
    if "status" in arrays:
        arrays["status"] |= Status.NO_TEMPERATURE.value * _lacks_temperature(log)
        warnings += _status_in_words(arrays["status"], log.time_s)

    cell_soc, numbers = {}, list(log.cell_voltages_v) * each_cell
    for first in tracked(range(0, len(numbers), _CELLS_AT_ONCE), "Estimating each cell"):
        batch = numbers[first : first + _CELLS_AT_ONCE]
        filled = (pd.Series(log.cell_voltages_v[number]).ffill().bfill() for number in batch)
        cells = [replace(whole, voltage_v=cell_v.to_numpy()) for cell_v in filled]
        of_cells = _along(model, cells, found, initial_soc, log.name)
        for number, own in zip(batch, of_cells, strict=True):
            # The same charge takes a cell with less capacity further down.
            deeper = arrays.get("capacity_ah", scale) / (scale * own.get("capacity_ah", 1))
            cell_soc[number] = 1 - (1 - own["soc"]) * deeper
    by_charge: Sequence[int | None] = sorted(cell_soc, key=lambda n: cell_soc[n].mean()) or [None]
    return Estimate(
        **arrays,
        errors=errors_against(arrays["soc"], log.soc),
        warnings=warnings,
        cell_soc=cell_soc,
        weakest_cell=by_charge[0],
        strongest_cell=by_charge[-1],
    )
