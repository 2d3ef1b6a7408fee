"""Counted charge, corrected by the voltage, with the sensors' and the cell's faults as states.

One filter that allowed for every fault at once would be vague about a sound cell. So several run
side by side, each allowing for one fault, and are weighted by how well they predict the voltage.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from common.circuits.tabulated import Cell
from common.measurements import SECONDS_PER_HOUR, Array

# The state. The model's own error has a fast and a slow part, each in units of its sigma. The
# last two are the currents that the RC pairs had at switch-on.
STATES = 10
SOC, OFFSET, GAIN, BIAS, FADE, RESISTANCE, FAST_ERROR, SLOW_ERROR = range(8)
PAIRS = slice(8, None)
# The columns of a curve: the voltage, its sigma, its part that is a resistive drop, and its slope
# for each C of current offset, and then for each C of the two currents at switch-on.
VOLTAGE, SIGMA, DROP, PER_OFFSET = range(4)
PER_PAIR, COLUMNS = slice(4, None), 6
# Which of (offset, gain, bias, age) each filter allows for. The last two take a given SOC.
_ALLOWS = np.array([[0, 0, 0, 0], *np.eye(4), [1, 1, 1, 1], [0, 0, 0, 0], [1, 0, 0, 0]], bool)
TAKING_GIVEN = 2
# A filter never falls further behind than this, so that a fault that comes later is still found.
LEAST_LOG_WEIGHT = -12.0
# A residual beyond this many sigmas counts for less.
OUTLIER_SIGMAS = 3.0
# The lowest and the highest of each state, so that a spell of nonsense leaves it within reach.
STATE_LIMITS = np.array(
    [
        (-0.5, -0.3, -0.2, -0.1, -0.2, -0.8, -9, -9, -30, -30),
        (1.5, 0.3, 0.2, 0.1, 1.0, 3.0, 9, 9, 30, 30),
    ]
)
START_POINTS, START_WIDENING = 200, 8.0
_SIGMA_POINTS = np.sqrt(3) * np.array([-1, 0, 1])[:, None, None]


def _dot(a: Array, b: Array) -> Array:
    """Along the last axis. NumPy 1.26 has no `vecdot`."""
    return np.asarray(np.einsum("...i,...i->...", a, b))


class BankNoise(NamedTuple):
    # Each fault's sigma where it is absent, and where it is present. The fade's first is a factor
    # on the spread of the training runs.
    offset_sigmas_c: tuple[float, float] = (0.001, 0.05)
    gain_sigmas: tuple[float, float] = (0.002, 0.02)
    bias_sigmas_v: tuple[float, float] = (0.001, 0.01)
    fade_sigmas: tuple[float, float] = (1.5, 0.05)
    resistance_sigmas: tuple[float, float] = (0.02, 0.06)
    # An aged cell has lost capacity and gained resistance, and never the reverse.
    aged_fade: float = 0.05
    aged_resistance: float = 0.1
    # The prior weights of an offset, a gain, a bias, age and all four, against a sound system's 1.
    fault_priors: tuple[float, ...] = (0.5, 0.1, 0.2, 0.1, 0.02)
    # The sensors' faults and the resistance forget their values over this time.
    drift_time_s: float = 3e6
    # Variances gained for each unit of SOC that is moved.
    soc_variance: float = 1e-6
    fade_variance: float = 1e-6
    # The white, fast and slow parts of the voltage's error, in the sigmas that the network gives.
    error_sizes: tuple[float, float, float] = (2.0, 1.5, 1.0)
    error_times_s: tuple[float, float] = (100.0, 2000.0)
    given_start_sigma: float = 0.02
    least_sigma: float = 0.001

    def arrays(self) -> dict[str, Array]:
        return {f"noise_{name}": np.array(v, float) for name, v in self._asdict().items()}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array]) -> "BankNoise":
        return cls(*(np.asarray(arrays[f"noise_{name}"]).tolist() for name in cls._fields))

    def forgetting_per_s(self) -> Array:
        """How fast each state returns to 0."""
        drift, (fast_s, slow_s) = 1 / self.drift_time_s, self.error_times_s
        return np.array([0, drift, drift, drift, 0, drift, 1 / fast_s, 1 / slow_s, 0, 0])

    def priors(self, fade_sigma: float) -> tuple[Array, Array, Array]:
        """Each filter's mean and variance for each state but the SOC, and its log weight."""
        fades = (self.fade_sigmas[0] * fade_sigma, np.hypot(self.fade_sigmas[1], fade_sigma))
        pairs = np.array(
            [
                self.offset_sigmas_c,
                self.gain_sigmas,
                self.bias_sigmas_v,
                fades,
                self.resistance_sigmas,
            ]
        )
        allows = _ALLOWS[:, [0, 1, 2, 3, 3]]
        means, variances = np.zeros((len(allows), STATES)), np.ones((len(allows), STATES))
        variances[:, OFFSET:FAST_ERROR] = np.where(allows, pairs[:, 1], pairs[:, 0]) ** 2
        means[_ALLOWS[:, 3], FADE:FAST_ERROR] = self.aged_fade, self.aged_resistance
        # The two filters that take a given SOC have twins that do not.
        sound, offset = 1 / 2, self.fault_priors[0] / 2
        return means, variances, np.log([sound, offset, *self.fault_priors[1:], sound, offset])


class Steps(NamedTuple):
    """What each update is told. The first axis is the updates' or the logs'."""

    interval_s: Array
    # The SOC that the current sensor counted, net and in both directions together.
    counted: Array
    moved: Array
    # How many times the shortest block the voltage is the mean of.
    length: Array
    voltage_v: Array
    thermal_fade: Array
    # Shape (..., knots, COLUMNS).
    curve: Array


class Before(NamedTuple):
    """What is known of each log before its first sample."""

    fades: Array
    pair_currents_c: Array
    pair_covariance: Array
    socs: Sequence[float | None]


def _start(
    cell: Cell, first: Steps, before: Before, fades: Array, variances: Array
) -> tuple[Array, Array]:
    """Each filter's SOC and its variance from the first sample, with every SOC as likely before.

    The variance is widened, as the first update then takes the same sample again.
    """
    socs = np.linspace(cell.soc_range[0], cell.soc_range[1], START_POINTS)
    places = socs - (fades + first.thermal_fade[:, None])[..., None] * (1 - socs)
    found = np.array(
        [
            [np.interp(own, cell.socs, column) for column in curve.T]
            for own, curve in zip(places, first.curve, strict=True)
        ]
    ).transpose(0, 2, 3, 1)
    per_pair, covariance = found[..., PER_PAIR], before.pair_covariance[:, None]
    voltage_v = found[..., VOLTAGE] + _dot(per_pair, before.pair_currents_c[:, None, None])
    spread = found[..., SIGMA] ** 2 + _dot(per_pair @ covariance, per_pair)
    spread += variances[:, BIAS, None]
    # A step of the grid spans a range of voltages, which is wide where the curve is steep.
    spread += np.diff(voltage_v, prepend=voltage_v[..., :1]) ** 2 / 4
    # Student's t with seven degrees of freedom, since one sample may be far off.
    weights = (1 + (first.voltage_v[:, None, None] - voltage_v) ** 2 / spread / 7) ** -4
    weights /= np.sqrt(spread)
    weights /= weights.sum(axis=-1, keepdims=True)
    mean = weights @ socs
    variance = _dot(weights, (socs - mean[..., None]) ** 2)
    return mean, START_WIDENING * (variance + variances[:, FADE] * (1 - mean) ** 2) + 1e-5


class FilterBank:
    """Filters a batch of logs. `x` has shape (logs, filters, STATES)."""

    def __init__(
        self,
        noise: BankNoise,
        cell: Cell,
        first: Steps,
        before: Before,
    ) -> None:
        self.noise, self._socs, self._range = noise, cell.socs, cell.soc_range
        means, variances, log_weights = noise.priors(float(cell.fade_sigma))
        fades = before.fades
        self._variances = variances
        self.x = np.tile(means, (len(fades), 1, 1))
        self.x[..., FADE] += fades[:, None]
        self.P = np.tile(variances[..., None] * np.eye(STATES), (len(fades), 1, 1, 1))
        self.x[..., PAIRS] = before.pair_currents_c[:, None]
        self.P[..., PAIRS, PAIRS] = before.pair_covariance[:, None]
        self.log_weights = np.tile(log_weights, (len(fades), 1))

        middle, variance = _start(cell, first, before, self.x[..., FADE], variances)
        given = np.array([np.nan if soc is None else soc for soc in before.socs])[:, None]
        taken = (np.arange(len(means)) >= len(means) - TAKING_GIVEN) & np.isfinite(given)
        # A given SOC that the voltage belies costs its filters their weight at the first update.
        self.x[..., SOC] = np.where(taken, given, middle)
        self.P[..., SOC, SOC] = np.where(taken, noise.given_start_sigma**2, variance)

    def keep(self, logs: int) -> None:
        """Go on with only the first so many."""
        self.x, self.P, self.log_weights = self.x[:logs], self.P[:logs], self.log_weights[:logs]

    def run(self, steps: Steps) -> Array:
        """For steps of shape (updates, logs, ...), the beliefs: (updates, logs, 5).

        A belief is the mean SOC, offset, gain and fade, and then the SOC's sigma.
        """
        F, Q = self._motion(steps)
        slopes = np.diff(steps.curve, axis=-2) / np.diff(self._socs)[:, None]
        lines = np.concatenate([steps.curve[..., :-1, :], slopes], axis=-1)
        white = self.noise.error_sizes[0] ** 2 / steps.length
        scalars = np.stack([steps.voltage_v, steps.thermal_fade, white], axis=1)[..., None]
        states = np.empty((len(F), *self.x.shape))
        variances, log_weights = np.empty((2, len(F), *self.log_weights.shape))
        for k in range(len(F)):
            self.x = self.x @ F[k].swapaxes(-1, -2)
            self.x[..., SOC] += steps.counted[k, :, None]
            self.P = F[k, :, None] @ self.P @ F[k, :, None].swapaxes(-1, -2)
            self.P.reshape(*self.log_weights.shape, -1)[..., :: STATES + 1] += Q[k]
            self._update(scalars[k], lines[k])
            states[k], variances[k], log_weights[k] = self.x, self.P[..., 0, 0], self.log_weights
        weights = np.exp(log_weights)
        weights /= weights.sum(axis=-1, keepdims=True)
        mean = np.einsum("ulf,ulfs->uls", weights, states)
        spread = variances + (states[..., SOC] - mean[..., :1]) ** 2
        sigma = np.sqrt((weights * spread).sum(axis=-1) + self.noise.least_sigma**2)
        return np.concatenate([mean[..., [SOC, OFFSET, GAIN, FADE]], sigma[..., None]], axis=-1)

    def _motion(self, steps: Steps) -> tuple[Array, Array]:
        """F, of shape (updates, logs, STATES, STATES), and each filter's diagonal of Q."""
        noise = self.noise
        survives = np.exp(-steps.interval_s[..., None] * noise.forgetting_per_s())
        F = survives[..., None] * np.eye(STATES)
        F[..., SOC, OFFSET], F[..., SOC, GAIN] = (
            -steps.interval_s / SECONDS_PER_HOUR,
            -steps.counted,
        )
        Q = (1 - survives**2)[..., None, :] * self._variances
        Q[..., SOC], Q[..., FADE] = (
            variance * steps.moved[..., None]
            for variance in (noise.soc_variance, noise.fade_variance)
        )
        return F, Q

    def _update(self, scalars: Array, lines: Array) -> None:
        """`lines` has the curve's columns at each knot, and then their slopes to the next."""
        voltage_v, thermal_fade, white = scalars
        x, P, (_, fast, slow) = self.x, self.P, self.noise.error_sizes
        depth, stretch = 1 - x[..., SOC], 1 + thermal_fade + x[..., FADE]
        # Three points across the spread of the place on the curve give its slope and its bend.
        variance = stretch * (stretch * P[..., SOC, SOC] - 2 * depth * P[..., SOC, FADE])
        spread = np.sqrt(np.maximum(variance + depth**2 * P[..., FADE, FADE], 1e-8))
        places = 1 - depth * stretch + _SIGMA_POINTS * spread
        knots = self._socs[1:-1].searchsorted(places)
        line = lines[np.arange(len(x))[:, None], knots]
        below, centre, above = (
            line[..., :COLUMNS] + line[..., COLUMNS:] * (places - self._socs[knots])[..., None]
        )
        slope = (above[..., VOLTAGE] - below[..., VOLTAGE]) / (2 * np.sqrt(3) * spread)
        bend_v = (above[..., VOLTAGE] + below[..., VOLTAGE] - 2 * centre[..., VOLTAGE]) / 6
        # All filters share one sigma, or those that strayed to where it is small would win.
        weights = np.exp(self.log_weights)
        sigma_v = (_dot(weights, centre[..., SIGMA]) / weights.sum(axis=-1))[:, None]
        drop_v = centre[..., DROP]

        H = np.zeros_like(x)
        H[..., OFFSET], H[..., GAIN], H[..., BIAS] = -centre[..., PER_OFFSET], -drop_v, 1
        H[..., RESISTANCE], H[..., FAST_ERROR], H[..., SLOW_ERROR] = (
            drop_v,
            fast * sigma_v,
            slow * sigma_v,
        )
        H[..., PAIRS] = centre[..., PER_PAIR]
        y = voltage_v - centre[..., VOLTAGE] - bend_v - _dot(H, x)
        H[..., SOC], H[..., FADE] = slope * stretch, -slope * depth
        PH = (P @ H[..., None])[..., 0]
        S = _dot(PH, H) + white * sigma_v**2 + 2 * bend_v**2
        S = np.maximum(S, y * y / OUTLIER_SIGMAS**2)
        gain = PH / S[..., None]
        x += gain * y[..., None]
        P -= gain[..., None] * PH[..., None, :]
        # A cell cannot be fuller than full. The states that led there are corrected with the SOC.
        excess = np.maximum(x[..., SOC] - self._range[1], 0) / P[..., SOC, SOC]
        x -= P[..., SOC] * excess[..., None]
        np.clip(x, *STATE_LIMITS, out=x)
        log_weights = self.log_weights - (y * y / S + np.log(S)) / 2
        best = log_weights.max(axis=-1, keepdims=True)
        self.log_weights = np.maximum(log_weights - best, LEAST_LOG_WEIGHT)
