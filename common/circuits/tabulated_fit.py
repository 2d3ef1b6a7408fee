"""Fitting a `Cell` to labelled runs, which may hold charges, rests and changes of temperature."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from common.circuits.one_rc import SOC_LIMITS
from common.circuits.one_rc_fit import soc_moves
from common.circuits.smooth_tables import Design, Tables
from common.circuits.tabulated import (
    BEND_C,
    ELEMENTS,
    OCV,
    R0,
    R1,
    R2,
    Cell,
    lag_inputs,
    lagged,
    shares,
)
from common.measurements import Array, Run
from common.support.errors import InputError

# Knots crowd at both ends, where OCV curves bend.
_ENDS = np.array([0, 0.005, 0.012, 0.025, 0.045, 0.07])
_KNOT_SHARES = np.r_[_ENDS, np.linspace(0.1, 0.9, 17), 1 - _ENDS[::-1]]
_LAGS_S = (8, 25, 80, 250, 800)
# Columns of the multipliers: one of the two fast lags, one of the slow ones, and h or not.
_STRUCTURES = [[0, 1, 2, f, s, *h] for h, f, s in product(([], [8]), (4, 3), (6, 5, 7))]
# The expected sizes of the fades. A difference between temperatures is put down to temperature,
# unless a run that passes through several shows that it is age.
_RUN_FADE, _THERMAL_FADE = 0.02, 0.05
_TEMPERATURES_APART_C, _MOST_TEMPERATURES = 7, 8
_MOST_ROWS = 40_000
# Residuals closer in time than this are nearly one observation.
_INDEPENDENT_S = 200
_STRETCH_S = 600
_PASSES = 4
_FEW_ROWS = 1.0
_LEAST_END_SLOPE_V = 0.1
_LEAST_RESIDUAL_V = 0.001
# Few runs say little about their spread, so it starts from this, with the weight of so many runs.
_USUAL_FADE_SIGMA, _PRIOR_RUNS = 0.015, 3
_CAPACITY_WINDOW, _CAPACITY_TOLERANCE = 0.1, 0.01


def parts_of(runs: Sequence[Run], count: int) -> list[Array]:
    """Deal the samples into parts: whole runs if there are enough, else stretches of them."""
    stretch_s = np.inf if len(runs) >= 2 * count else _STRETCH_S
    return [(k + run.measurements.time_s // stretch_s) % count for k, run in enumerate(runs)]


@dataclass(frozen=True, eq=False)
class _Rows:
    """Evenly spaced samples of all runs."""

    run: Array
    soc: Array
    voltage_v: Array
    temperature_c: Array
    # Columns: 1, the current in C, its bend, the current lagged by each of _LAGS_S, and h.
    multipliers: Array
    # Whether the row is kept back while the structure is chosen.
    held_out: Array
    spacing_s: float

    @classmethod
    def of(cls, runs: Sequence[Run], capacity_ah: float) -> "_Rows":
        stride, parts = sum(map(len, runs)) // _MOST_ROWS + 1, []
        for index, (run, part) in enumerate(zip(runs, parts_of(runs, 3), strict=True)):
            log, rate_c = run.measurements, run.measurements.current_a / capacity_ah
            lags = lagged(*lag_inputs(log.intervals_s(), rate_c, np.array(_LAGS_S), 1.0))
            signals = [0 * rate_c + index, part == 1, run.soc, log.voltage_v, log.temperature_c]
            multipliers = [1 + 0 * rate_c, rate_c, np.arcsinh(rate_c / BEND_C), lags]
            parts.append(np.column_stack([*signals, *multipliers])[::stride])
        table = np.concatenate(parts)
        spacing_s = stride * runs[0].measurements.period_s()
        number, held_out, soc, voltage_v, temperature_c = table[:, :5].T
        return cls(
            number.astype(int), soc, voltage_v, temperature_c, table[:, 5:], held_out > 0, spacing_s
        )


def fit_cell(runs: Sequence[Run], capacity_ah: float) -> tuple[Cell, Array]:
    """The cell, and each run's own fade.

    Reweighted least squares fits the tables, and the fades with them. The two time constants, and
    whether there is a hysteresis, are those that best predict rows kept out of the fit.
    """
    import scipy.sparse

    if not soc_moves(runs):
        raise InputError("The SOC moves by under 1 point, too little to fit an OCV curve.")
    rows = _Rows.of(runs, capacity_ah)
    temperatures_c = _temperature_knots(rows.temperature_c)
    near, depth = shares(rows.temperature_c, temperatures_c), 1 - rows.soc
    # A row's fade is that of its run plus that of its temperature.
    in_run = scipy.sparse.eye_array(len(runs), format="csr")[rows.run]
    makeup = scipy.sparse.hstack([in_run, scipy.sparse.csr_array(near)], format="csr")
    priors = np.r_[np.full(len(runs), _RUN_FADE), np.full(len(temperatures_c), _THERMAL_FADE)]
    fades, slopes_v, residuals_v = 0 * priors, 0 * depth, np.full_like(depth, 0.01)
    channels = _STRUCTURES[0]
    for step in range(_PASSES + 1):
        position = rows.soc - makeup @ fades * depth
        tables = Tables(position.min() + np.ptp(position) * _KNOT_SHARES, temperatures_c)
        typical_v = max(2 * float(np.median(np.abs(residuals_v))), _LEAST_RESIDUAL_V)
        weights = min(rows.spacing_s / _INDEPENDENT_S, 1) / (typical_v**2 + residuals_v**2)
        design = Design(tables, position, rows.temperature_c, rows.voltage_v, weights)
        if step == _PASSES // 2:
            errors = design.held_out_errors(rows.multipliers, rows.held_out, _STRUCTURES)
            channels = _STRUCTURES[int(np.argmin(errors))]
        multipliers = rows.multipliers[:, channels]
        # The last pass leaves the fades alone, so that the tables are those of the final ones.
        levers = makeup * (-depth * slopes_v * (step < _PASSES))[:, None]
        elements, moved = design.solve(multipliers, levers, fades, priors)
        residuals_v = rows.voltage_v - design.predict(elements, multipliers) - levers @ moved
        slopes_v, fades = design.slopes(elements, multipliers), fades + moved * (step < _PASSES)

    elements = np.pad(elements, ((0, 0), (0, ELEMENTS - len(channels)), (0, 0)))
    elements[:, [R0, R1, R2]] /= capacity_ah
    labels = np.concatenate([run.soc for run in runs])
    cell = Cell(
        np.r_[SOC_LIMITS[0], tables.socs, SOC_LIMITS[1]],
        temperatures_c,
        _extended(elements, tables.socs),
        np.array([_LAGS_S[channels[pair] - R1] for pair in (R1, R2)], float),
        np.array(BEND_C * capacity_ah),
        _residual_table(residuals_v, near, shares(position, tables.socs)),
        _capacities_ah(runs, temperatures_c),
        fades[len(runs) :],
        *_usual_fades(fades[rows.run], near, rows.multipliers[:, 1], len(runs)),
        np.array([min(labels.min(), 0), max(labels.max(), 1)]),
    )
    return cell, fades[: len(runs)]


def _residual_table(residuals_v: Array, near: Array, along: Array) -> Array:
    """The RMS around each knot. Where few rows lie, that of the temperature's worst rows."""
    squares, counts = (near.T * residuals_v**2) @ along, near.T @ along
    worst = np.max(squares / (counts + _FEW_ROWS), axis=1, keepdims=True)
    table_v = np.sqrt((squares + _FEW_ROWS * worst) / (counts + _FEW_ROWS))
    return np.pad(np.maximum(table_v, _LEAST_RESIDUAL_V), ((0, 0), (1, 1)), mode="edge")


def _usual_fades(fades: Array, near: Array, rate_c: Array, runs: int) -> tuple[Array, Array]:
    """The mean of the rows' own fades at each temperature of discharge, and their spread."""
    driven = near * (np.maximum(-rate_c, 0)[:, None] + 1e-6)
    usual = fades @ driven / driven.sum(axis=0)
    variance = np.sum((fades[:, None] - usual) ** 2 * driven) / driven.sum()
    freedom = max(runs - len(usual), 0) + _PRIOR_RUNS
    return usual, np.sqrt((runs * variance + _PRIOR_RUNS * _USUAL_FADE_SIGMA**2) / freedom)


def _temperature_knots(temperatures_c: Array) -> Array:
    """The commonest temperatures that are far enough apart."""
    values, counts = np.unique(np.rint(temperatures_c), return_counts=True)
    apart_c = max(_TEMPERATURES_APART_C, np.ptp(values) / _MOST_TEMPERATURES)
    knots: list[float] = []
    for index in np.argsort(-counts, kind="stable"):
        common = counts[index] >= 0.002 * len(temperatures_c) or not knots
        if common and all(abs(values[index] - knot) >= apart_c for knot in knots):
            knots.append(values[index])
    return np.sort(knots)


def _extended(elements: Array, socs: Array) -> Array:
    """With a knot far beyond each end, to which the OCV goes on in a straight line."""
    extended = np.pad(elements, ((0, 0), (0, 0), (1, 1)), mode="edge")
    for end, inner, limit in ((0, len(_ENDS), SOC_LIMITS[0]), (-1, -len(_ENDS) - 1, SOC_LIMITS[1])):
        slope_v = (elements[:, OCV, end] - elements[:, OCV, inner]) / (socs[end] - socs[inner])
        extended[:, OCV, end] += np.maximum(slope_v, _LEAST_END_SLOPE_V) * (limit - socs[end])
    return extended


def _capacities_ah(runs: Sequence[Run], temperatures_c: Array) -> Array:
    """At each temperature, the runs' stated capacity, or the one that their labels count on if
    that is clearly another."""
    windows = []
    for run in runs:
        log, charge_ah = run.measurements, run.measurements.charge_ah()
        moved = np.cumsum(np.abs(np.diff(charge_ah, prepend=0))) / run.capacity_ah
        edges = np.unique(moved // _CAPACITY_WINDOW, return_index=True)[1]
        fall, taken_ah = -np.diff(run.soc[edges]), -np.diff(charge_ah[edges])
        for row in np.flatnonzero(np.minimum(fall, taken_ah / run.capacity_ah) > 0.02):
            warmth_c = log.temperature_c[edges[row] : edges[row + 1]].mean()
            windows.append((warmth_c, run.capacity_ah, taken_ah[row] / fall[row]))
    found = np.reshape(windows, (-1, 3))
    nearest, known = shares(found[:, 0], temperatures_c).argmax(axis=1), {}
    for knot in np.unique(nearest):
        stated_ah, counted_ah = np.median(found[nearest == knot, 1:], axis=0)
        agree = abs(counted_ah / stated_ah - 1) < _CAPACITY_TOLERANCE or sum(nearest == knot) < 3
        known[float(temperatures_c[knot])] = stated_ah if agree else counted_ah
    known = known or {0.0: runs[0].capacity_ah}
    return np.interp(temperatures_c, list(known), list(known.values()))
