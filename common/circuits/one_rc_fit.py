"""Finding a cell's OCV curve and circuit from labelled runs."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from common.circuits.one_rc import Circuit, OcvCurve
from common.filters.rls import RecursiveLeastSquares
from common.measurements import Array, Run
from common.support.errors import InputError

# Knots crowd at both ends, where OCV curves bend.
_KNOT_SHARES = np.r_[0, 0.01, 0.025, np.linspace(0.05, 0.95, 19), 0.975, 0.99, 1]
_TIME_CONSTANTS_S = (5, 10, 15, 22.5, 33, 50, 75, 110, 170, 250)
_LEAST_OCV_SLOPE_V = 0.005
_LEAST_SOC_RANGE = 0.01
_MOST_FITTED_SAMPLES = 200_000


def ocv_from_slow_legs(legs: Sequence[Run]) -> OcvCurve:
    """The mean of a low-current discharge and charge, which cancels their resistive drops."""
    low, high = max(leg.soc.min() for leg in legs), min(leg.soc.max() for leg in legs)
    soc = np.linspace(low, high, 201)
    curves = []
    for leg in legs:
        order = np.argsort(leg.soc)
        curves.append(np.interp(soc, leg.soc[order], leg.measurements.voltage_v[order]))
    return OcvCurve.through(soc, np.maximum.accumulate(np.mean(curves, axis=0)))


def rls_trajectory(run: Run, ocv: OcvCurve) -> Array:
    """(R0, R1, C1) after each sample, of shape (samples - 1, 3).

    Equations 9 to 12 of Zeng et al. (2023). They count discharge as positive, which negates both
    d and I here and so leaves the parameters as they are.
    """
    current_a, period_s = run.measurements.current_a, run.measurements.period_s()
    d = run.measurements.voltage_v - ocv(run.soc)
    rls = RecursiveLeastSquares(3)
    regressors = np.column_stack([current_a[1:], current_a[:-1], -d[:-1]])
    a1, a2, a3 = np.array(list(map(rls.update, regressors, d[1:]))).T
    with np.errstate(divide="ignore", invalid="ignore"):
        r0_ohm = (a1 - a2) / (1 - a3)
        r1_ohm = (a1 + a2) / (1 + a3) - r0_ohm
        tau_s = period_s * (1 - a3) / (2 * (1 + a3))
        return np.column_stack([r0_ohm, r1_ohm, tau_s / r1_ohm])


def fit_circuit(runs: Sequence[Run]) -> Circuit:
    """Least squares on the terminal voltage, for a rising OCV curve, R0 and R1 together.

    The problem is linear once the time constant is fixed, so that is searched on a grid.
    """
    import scipy.optimize  # Here, since it takes longer to import than a short log to estimate.

    soc = np.concatenate([run.soc for run in runs])
    rows = slice(None, None, len(soc) // _MOST_FITTED_SAMPLES + 1)
    voltage_v, current_a, temperature_c = (
        np.concatenate([getattr(run.measurements, name) for run in runs])[rows]
        for name in ("voltage_v", "current_a", "temperature_c")
    )
    knots = soc.min() + np.ptp(soc) * _KNOT_SHARES
    # A ramp for each segment: its coefficient is the voltage gained over that segment.
    ramps = np.clip((soc[rows, None] - knots[:-1]) / np.diff(knots), 0, 1)
    lowest = np.r_[-np.inf, _LEAST_OCV_SLOPE_V * np.diff(knots), 0, 1e-6]

    def solve(tau_s: float) -> tuple[float, float, Array]:
        lagged_a = np.concatenate([_lagged_current_a(run, tau_s) for run in runs])[rows]
        design = np.column_stack([np.ones(len(ramps)), ramps, current_a, lagged_a])
        # The normal equations' square root gives the same minimum with 28 rows, not millions.
        root = np.linalg.cholesky(design.T @ design + 1e-9 * len(design) * np.eye(len(lowest))).T
        target = np.linalg.solve(root.T, design.T @ voltage_v)
        x = scipy.optimize.lsq_linear(root, target, (lowest, np.inf), method="bvls").x
        return float(np.sum((design @ x - voltage_v) ** 2)), tau_s, x

    _, tau_s, x = min(map(solve, _TIME_CONSTANTS_S), key=lambda fit: fit[0])
    ocv = OcvCurve.through(knots, np.cumsum(x[:-2]))
    return Circuit(ocv, float(x[-2]), float(x[-1]), tau_s / x[-1], float(temperature_c.mean()))


def _lagged_current_a(run: Run, tau_s: float) -> Array:
    """The current through R1."""
    import scipy.signal

    decay = np.exp(-run.measurements.period_s() / tau_s)
    return scipy.signal.lfilter([0, 1 - decay], [1, -decay], run.measurements.current_a)


def _ambient_c(run: Run) -> float:
    """The run's set temperature, or else its median to the nearest 5 °C."""
    if run.temperature_c is not None:
        return run.temperature_c
    return 5 * round(float(np.median(run.measurements.temperature_c)) / 5)


def soc_moves(runs: Sequence[Run]) -> bool:
    """Whether the runs span at least one point of SOC."""
    return bool(runs) and bool(np.ptp(np.concatenate([r.soc for r in runs])) >= _LEAST_SOC_RANGE)


def fit_circuit_for_each_temperature(runs: Sequence[Run]) -> list[Circuit]:
    """Coldest first. A temperature at which the cell only rested is left out."""
    groups = [list(group) for _, group in groupby(sorted(runs, key=_ambient_c), _ambient_c)]
    moving = list(filter(soc_moves, groups))
    if not moving:
        raise InputError("The SOC moves by under 1 point, too little to fit an OCV curve.")
    return sorted(map(fit_circuit, moving), key=lambda circuit: circuit.temperature_c)
