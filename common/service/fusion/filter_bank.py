"""Counted charge, corrected by the voltage, with the sensors' and the cell's faults as states.

One filter that allowed for every fault at once would be vague about a sound cell. So several run
side by side, each allowing for one fault, and are weighted by how well they predict the voltage.

Under unseen conditions the circuit has a lasting error. The filters allow for it, but never
estimate it, as they could not tell it from the SOC. That is Schmidt's filter.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from common.circuits.tabulated import Cell, scan, soc_at
from common.measurements import SECONDS_PER_HOUR, Array
from common.service.fusion.priors import (
    BIAS,
    FADE,
    FAST_ERROR,
    GAIN,
    OFFSET,
    PAIRS,
    RESISTANCE,
    SLOW_ERROR,
    SOC,
    STATES,
    TAKING_GIVEN,
    BankNoise,
)
from common.support.status import Status

# The columns of a curve: the voltage, its sigma, how far this load was unseen in training, the
# voltage's part that is a resistive drop, and its slope for each C of current offset, and then for
# each C of the two currents at switch-on.
VOLTAGE, SIGMA, UNSEEN, DROP, PER_OFFSET = range(5)
PER_PAIR, COLUMNS = slice(5, None), 7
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
# The variance of a voltage that is to be ignored.
IGNORED_V2, BELIEVED_V2 = 1e6, 1e-4
# So many blocks in a row beyond `contradiction_sigmas` contradict the SOC, and so does one sample
# that checks it and is an outlier. Each is then flagged for so many blocks.
PATIENCE_BLOCKS, RESTARTED_BLOCKS, CONTRADICTED_BLOCKS = 4, 2, 30
NEARLY_EMPTY = 0.25
# How fast the SOC's sigma grows, in C, with no current to count, or one that is doubted.
BLIND_DOUBT_C = 0.7
WIDEST_SIGMA = 0.3
LEAST_ERROR_V2 = 1e-8
# The knee lies below this SOC. Each block in it counts this much, and is forgotten over so many
# times the capacity of charge.
KNEE_BELOW, KNEE_GAIN, KNEE_MEMORY = 0.15, 0.5, 100.0
_SQRT_3 = 3**0.5
_SIGMA_POINTS = _SQRT_3 * np.array([-1, 0, 1])[:, None, None]


def _dot(a: Array, b: Array) -> Array:
    """Along the last axis. NumPy 1.26 has no `vecdot`."""
    return np.asarray(np.einsum("...i,...i->...", a, b))


class Steps(NamedTuple):
    """What each update is told. The axes are the updates' and then the logs', which has a length
    of 1 for what the cells of a pack share."""

    interval_s: Array
    # The SOC that the current sensor counted, net and in both directions together.
    counted: Array
    moved: Array
    # How many times the shortest block the voltage is the mean of.
    length: Array
    thermal_fade: Array
    # Shape (..., knots, COLUMNS).
    curve: Array
    # The sigma of the circuit's lasting error, where the conditions are unseen.
    lasting_v: Array
    voltage_v: Array
    # What a doubted sensor adds to the voltage's variance.
    distrust_v2: Array
    # Whether it is one sample that checks the SOC, or one from which to begin again.
    checks: Array
    begins: Array
    # How much a doubted sensor adds to the SOC's sigma.
    doubt: Array
    # A sleep before the block, in which nothing was counted.
    asleep_s: Array


class Before(NamedTuple):
    """What is known of each log before its first sample."""

    fades: Array
    pair_currents_c: Array
    pair_covariance: Array
    socs: Sequence[float | None]


class _Around(NamedTuple):
    """The curve about each filter's place on it."""

    slope: Array
    bend_v: Array
    centre: Array
    # The columns from SIGMA to DROP, of shape (logs, 1, 3). All filters share them, or those that
    # strayed to where the sigma is small would win.
    shared: Array


class _Residual(NamedTuple):
    y: Array
    S: Array
    PH: Array
    unseen: Array
    # The share of the lasting error that the residual still has.
    passed: Array


class FilterBank:
    """Filters a batch of logs. `x` has shape (logs, filters, STATES)."""

    def __init__(
        self, noise: BankNoise, trust: Any, cell: Cell, first: Steps, before: Before
    ) -> None:
        self._trust = trust
        self.noise, self._socs, self._range = noise, cell.socs, cell.soc_range
        self._means, self._variances, self._log_priors = noise.priors(float(cell.fade_sigma))
        self._before, logs = before, len(before.fades)
        self.x = np.empty((logs, *self._means.shape))
        self.P, self.log_weights = np.empty((*self.x.shape, STATES)), np.empty(self.x.shape[:2])
        # How many blocks in a row have contradicted the SOC, and how many more are flagged.
        self._contradicting, self._flagged = np.zeros((2, logs), int)
        # The weight of what the knees of its discharges have shown, and that times their fade.
        self._knees = np.zeros((logs, 2))
        # Each state's covariance with the lasting error, over that error's variance.
        self._per_error = np.zeros_like(self.x)
        # That variance now and at its highest, the time since the start, and how unseen it all is.
        self._doubt, self._misfit = np.zeros((4, logs)), np.zeros(logs)
        for log in range(logs):
            self._begin(log, first)

    def _begin(self, log: int, steps: Steps) -> None:
        fade, pairs_c, covariance, soc = (each[log % len(each)] for each in self._before)
        x, P = self.x[log], self.P[log]
        x[:], P[:] = self._means, self._variances[..., None] * np.eye(STATES)
        x[:, FADE] += fade
        x[:, PAIRS], P[:, PAIRS, PAIRS] = pairs_c, covariance
        self.log_weights[log] = self._log_priors
        self._per_error[log] = self._doubt[:, log] = self._misfit[log] = 0
        self._start(log, steps)
        # A given SOC that the voltage belies costs its filters their weight at the first update.
        if soc is not None:
            x[-TAKING_GIVEN:, SOC] = soc
            P[-TAKING_GIVEN:, SOC, SOC] = self.noise.given_start_sigma**2

    def _start(self, log: int, steps: Steps) -> None:
        """Find each filter's SOC from one update's voltage, with every SOC as likely before.

        The variance is widened, as the update then takes the same voltage again.
        """
        x, P, seen = self.x[log], self.P[log], Steps(*(each[log % len(each)] for each in steps))
        socs = np.linspace(self._range[0], self._range[1], START_POINTS)
        places = socs - (x[:, FADE, None] + seen.thermal_fade) * (1 - socs)
        found = np.stack([np.interp(places, self._socs, column) for column in seen.curve.T], -1)
        per_pair = found[..., PER_PAIR]
        voltage_v = found[..., VOLTAGE] + _dot(per_pair, x[:, None, PAIRS])
        spread = found[..., SIGMA] ** 2 + (seen.lasting_v * found[..., UNSEEN]) ** 2
        spread += P[:, BIAS, BIAS, None]
        spread += _dot(per_pair @ P[:, PAIRS, PAIRS], per_pair) + seen.distrust_v2
        # A step of the grid spans a range of voltages, which is wide where the curve is steep.
        spread += np.diff(voltage_v, prepend=voltage_v[..., :1]) ** 2 / 4
        # Student's t with seven degrees of freedom, since one sample may be far off.
        weights = (1 + (seen.voltage_v - voltage_v) ** 2 / spread / 7) ** -4 / np.sqrt(spread)
        weights /= weights.sum(axis=-1, keepdims=True)
        x[:, SOC] = mean = weights @ socs
        variance = _dot(weights, (socs - mean[:, None]) ** 2) + P[:, FADE, FADE] * (1 - mean) ** 2
        P[:, SOC] = P[..., SOC] = 0
        P[:, SOC, SOC] = START_WIDENING * variance + 1e-5
        self._per_error[log, :, SOC] = 0

    def keep(self, logs: int) -> None:
        """Go on with only the first so many."""
        self.x, self.P, self.log_weights = self.x[:logs], self.P[:logs], self.log_weights[:logs]
        self._contradicting, self._flagged = self._contradicting[:logs], self._flagged[:logs]
        self._knees, self._per_error = self._knees[:logs], self._per_error[:logs]
        self._misfit, self._doubt = self._misfit[:logs], self._doubt[:, :logs]

    def run(self, steps: Steps) -> Array:
        """The beliefs, of shape (updates, logs, 6).

        A belief is the mean SOC, offset, gain and fade, the SOC's sigma, and its status bits.
        """
        F, Q = self._motion(steps)
        slopes = np.diff(steps.curve, axis=-2) / np.diff(self._socs)[:, None]
        lines = np.concatenate([steps.curve[..., :-1, :], slopes], axis=-1)
        states = np.empty((len(F), *self.x.shape))
        variances, log_weights = np.empty((2, len(F), *self.log_weights.shape))
        flagged, unseen, misfit = np.empty((3, len(F), len(self.x), 1))
        for k, each in enumerate(zip(*steps, strict=True)):
            step = Steps(*each)
            self.x = self.x @ F[k].swapaxes(-1, -2)
            self._per_error = self._per_error @ F[k].swapaxes(-1, -2)
            self.x[..., SOC] += step.counted[:, None]
            self.P = F[k, :, None] @ self.P @ F[k, :, None].swapaxes(-1, -2)
            self.P.reshape(*self.log_weights.shape, -1)[..., :: STATES + 1] += Q[k]
            # A lasting contradiction may be a fault of the current sensor, so the count is doubted.
            hours = step.interval_s / SECONDS_PER_HOUR
            doubt = step.doubt + BLIND_DOUBT_C * hours * (self._flagged > RESTARTED_BLOCKS)
            if doubt.any():
                # A sensor that fails just after a restart is what caused it.
                misled = (step.doubt > 0) & (step.distrust_v2 >= BELIEVED_V2) & (self._flagged > 0)
                sigma = np.sqrt(self.P[..., SOC, SOC]) + doubt[:, None]
                self.P[..., SOC, SOC] = np.maximum(sigma, WIDEST_SIGMA * misled[:, None]) ** 2
            for log in step.begins.nonzero()[0].tolist():
                self._begin(log, step)
            around = self._around(step, lines[k])
            if self._follow_the_doubt(step, around.shared[:, 0, 1]):
                around = self._around(step, lines[k])
            residual = self._residual(step, around)
            if self._restart_the_contradicted(step, residual):
                residual = self._residual(step, self._around(step, lines[k]))
            misfit[k, :, 0] = self._follow_the_misfit(step, residual)
            self._update(*residual)
            states[k], variances[k], log_weights[k] = self.x, self.P[..., 0, 0], self.log_weights
            flagged[k, :, 0], unseen[k, :, 0] = self._flagged, self._doubt[3]
        weights = np.exp(log_weights)
        weights /= weights.sum(axis=-1, keepdims=True)
        mean = np.einsum("ulf,ulfs->uls", weights, states)
        spread = variances + (states[..., SOC] - mean[..., :1]) ** 2
        sigma = np.sqrt((weights * spread).sum(axis=-1, keepdims=True) + self.noise.least_sigma**2)
        widened = sigma * np.hypot(1, sigma / self.noise.straight_sigma)
        # Age raises the resistance with the fade. A resistance alone suggests another type of cell.
        odd = (mean[..., [RESISTANCE]] - mean[..., [FADE]]) / self.noise.misfit_resistance
        widened *= np.hypot(1, self.noise.misfit_widening * (misfit + odd**4))
        resistance = np.abs(states[..., RESISTANCE]).max(axis=-1, keepdims=True)
        is_misfit = (misfit > 1) | (resistance > self.noise.misfit_resistance)
        sigma = np.maximum(sigma, np.minimum(widened + is_misfit, WIDEST_SIGMA))
        mean[..., FADE] = self._fades_by_the_knees(
            steps, mean[..., SOC], sigma[..., 0], mean[..., FADE]
        )
        status = (flagged > 0) * Status.RESTARTED.value + (unseen > 0.5) * Status.UNSEEN.value
        status += is_misfit * Status.MISFIT.value
        return np.concatenate([mean[..., [SOC, OFFSET, GAIN, FADE]], sigma, status], axis=-1)

    def _fades_by_the_knees(self, steps: Steps, soc: Array, sigma: Array, fade: Array) -> Array:
        """An old cell's curve is not just a shorter copy of the new one, so the filters' fade is
        only a guess at its capacity. Where the voltage falls away, it is seen to be empty."""
        curve_v, socs = steps.curve[..., VOLTAGE], self._socs
        steep = np.diff(curve_v) / np.diff(socs) > self.noise.knee_slope_v
        # The knee ends at the highest steep stretch in the lower part of the curve.
        top_v = np.where(steep & (socs[1:] < KNEE_BELOW), curve_v[..., 1:], -np.inf).max(axis=-1)
        at_knee = (
            (steps.voltage_v < top_v)
            & (steps.counted < 0)
            & (soc < 0.5)
            & (sigma < self.noise.known_sigma)
            & (steps.distrust_v2 < BELIEVED_V2)
        )
        place = np.maximum(soc_at(steps.voltage_v, curve_v, socs), socs[1])
        seen = (1 - place) / np.maximum(1 - soc, 0.5) - 1 - steps.thermal_fade
        seen = np.clip(seen, *STATE_LIMITS[:, FADE])
        gain = KNEE_GAIN * at_knee
        kept = (1 - gain) * np.exp(-steps.moved / KNEE_MEMORY)
        knees = scan(kept[..., None], np.stack([gain, gain * seen], axis=-1), self._knees)
        self._knees = knees[-1]
        return np.asarray(knees[..., 1] + (1 - knees[..., 0]) * fade)

    def _motion(self, steps: Steps) -> tuple[Array, Array]:
        """F, of shape (updates, logs, STATES, STATES), and each filter's diagonal of Q."""
        noise, passed_s = self.noise, steps.interval_s + steps.asleep_s
        survives = np.exp(-passed_s[..., None] * noise.forgetting_per_s())
        F = survives[..., None] * np.eye(STATES)
        F[..., SOC, OFFSET] = -steps.interval_s / SECONDS_PER_HOUR
        F[..., SOC, GAIN] = -steps.counted
        Q = (1 - survives**2)[..., None, :] * self._variances
        Q[..., SOC] = Q[..., FADE] = noise.soc_variance * steps.moved[..., None]
        return F, Q

    def _around(self, step: Steps, lines: Array) -> _Around:
        """`lines` has the curve's columns at each knot, and then their slopes to the next."""
        x, P = self.x, self.P
        depth, stretch = 1 - x[..., SOC], 1 + step.thermal_fade[:, None] + x[..., FADE]
        # Three points across the spread of the place on the curve give its slope and its bend.
        variance = stretch * (stretch * P[..., SOC, SOC] - 2 * depth * P[..., SOC, FADE])
        spread = np.sqrt(np.maximum(variance + depth**2 * P[..., FADE, FADE], 1e-8))
        places = 1 - depth * stretch + _SIGMA_POINTS * spread
        knots = self._socs[1:-1].searchsorted(places)
        line = lines[np.arange(len(lines))[:, None], knots]
        points = line[..., :COLUMNS] + line[..., COLUMNS:] * (places - self._socs[knots])[..., None]
        (below_v, centre_v, above_v), weights = points[..., VOLTAGE], np.exp(self.log_weights)
        return _Around(
            (above_v - below_v) / (2 * _SQRT_3 * spread),
            (above_v + below_v - 2 * centre_v) / 6,
            points[1],
            weights[:, None] @ points[1, ..., SIGMA:PER_OFFSET] / weights.sum(-1)[:, None, None],
        )

    def _follow_the_doubt(self, step: Steps, unseen: Array) -> bool:
        """The lasting error's variance rises at once, and falls slowly. Soon after switch-on, a
        rise means that the error was there from the start, and has misled the states.

        Returns whether their covariance has changed.
        """
        (was, most, age_s, _), (falling_s, young_s) = self._doubt, self.noise.doubt_times_s
        was = np.maximum(was, LEAST_ERROR_V2)
        age_s = age_s + (step.interval_s + step.asleep_s) * (most > 0)
        now = (unseen * step.lasting_v) ** 2 + LEAST_ERROR_V2
        now = np.maximum(now, was * np.exp(-step.interval_s / falling_s))
        all_along = np.maximum(now - np.maximum(most, was), 0) * np.exp(-age_s / young_s)
        if has_risen := bool(all_along.any()):
            moved = self._per_error * np.sqrt(all_along)[:, None, None]
            self.P += moved[..., None] * moved[..., None, :]
        self._per_error *= np.minimum((was + all_along) / now, 1)[:, None, None]
        self._doubt = np.array([now, np.maximum(most, now), age_s, unseen])
        return has_risen

    def _gives_way(self, residual: _Residual) -> Array:
        """Near empty the voltage gives way sooner than any model says."""
        return (residual.y[:, 0] <= 0) & (self.x[:, 0, SOC] <= NEARLY_EMPTY)

    def _follow_the_misfit(self, step: Steps, residual: _Residual) -> Array:
        """The mean square of the sound system's residuals. The others can explain too much away."""
        y, S = residual.y[:, 0], residual.S[:, 0]
        allowed_v = np.where((y > 0) & (step.counted < 0), *self.noise.misfit_v)
        now = np.minimum(y * y / (S + allowed_v**2), OUTLIER_SIGMAS**2)
        share = -np.expm1(-step.interval_s / self.noise.doubt_times_s[1])
        self._misfit += share * (now - self._misfit) * ~self._gives_way(residual)
        return self._misfit

    def _own_errors(self, H: Array, shared: Array) -> Array:
        """The sigma of the model's passing errors. Earlier models also change H."""
        return shared[..., 0]

    def _residual(self, step: Steps, around: _Around) -> _Residual:
        x, P, (white, fast, slow) = self.x, self.P, self.noise.error_sizes
        depth, stretch = 1 - x[..., SOC], 1 + step.thermal_fade[:, None] + x[..., FADE]
        slope, bend_v, centre, shared = around
        drop_v, H = centre[..., DROP], np.zeros(x.shape)
        H[..., OFFSET], H[..., GAIN] = -centre[..., PER_OFFSET], -drop_v
        H[..., BIAS], H[..., RESISTANCE] = 1, drop_v
        sigma_v = self._own_errors(H, shared)
        H[..., FAST_ERROR], H[..., SLOW_ERROR] = fast * sigma_v, slow * sigma_v
        H[..., PAIRS] = centre[..., PER_PAIR]
        y = step.voltage_v[:, None] - centre[..., VOLTAGE] - bend_v - _dot(H, x)
        H[..., SOC], H[..., FADE] = slope * stretch, -slope * depth
        PH = (P @ H[..., None])[..., 0]
        noise = (white * sigma_v) ** 2 / step.length[:, None] + step.distrust_v2[:, None]
        noise = noise + 2 * bend_v**2
        error_v2, passed = self._doubt[0, :, None], 1 + _dot(H, self._per_error)
        S = np.maximum(_dot(PH, H) + error_v2 * (2 * passed - 1), 0) + noise
        PH += error_v2[..., None] * self._per_error
        return _Residual(y, S, PH, shared[..., 1], passed)

    def _restart_the_contradicted(self, step: Steps, residual: _Residual) -> bool:
        """Find the SOC afresh where the voltage rules it out. The other states stay."""
        sigmas = np.abs(residual.y) / np.sqrt(residual.S)
        beyond = sigmas.min(axis=-1) > self.noise.contradiction_sigmas
        beyond &= ~self._gives_way(residual)
        believed = step.distrust_v2 < BELIEVED_V2
        self._contradicting = (self._contradicting + beyond) * (beyond | ~believed)
        self._flagged = np.maximum(self._flagged - believed, 0)
        if not (beyond.any() or step.checks.any()):
            return False
        best = sigmas[np.arange(len(sigmas)), self.log_weights.argmax(axis=-1)]
        lasting = self._contradicting >= PATIENCE_BLOCKS
        for log in np.flatnonzero(lasting | (step.checks & (best > OUTLIER_SIGMAS))).tolist():
            self._start(log, step)
            blocks = CONTRADICTED_BLOCKS if lasting[log] else RESTARTED_BLOCKS
            self._contradicting[log], self._flagged[log] = 0, max(blocks, self._flagged[log])
        return True

    def _update(self, y: Array, S: Array, PH: Array, unseen: Array, passed: Array) -> None:
        x, P, S = self.x, self.P, np.maximum(S, y * y / OUTLIER_SIGMAS**2)
        gain = PH / S[..., None]
        x += gain * y[..., None]
        P -= gain[..., None] * PH[..., None, :]
        self._per_error -= gain * passed[..., None]
        # A cell cannot be fuller than full. The states that led there are corrected with the SOC.
        excess = np.maximum(x[..., SOC] - self._range[1], 0) / P[..., SOC, SOC]
        x -= P[..., SOC] * excess[..., None]
        x.clip(*STATE_LIMITS, out=x)
        # Under unseen conditions, the voltage says nothing about which filter is right.
        log_weights = self.log_weights - (y * y / S + np.log(S)) / 2 * (1 - unseen)
        best = log_weights.max(axis=-1, keepdims=True)
        self.log_weights = np.maximum(log_weights - best, LEAST_LOG_WEIGHT)
