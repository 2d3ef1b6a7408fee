"""The first `fusion` in NumPy. fusion.c is the same in C.

An ensemble reads the SOC from moving averages, and six Kalman filters, weighted by their
likelihood, join that to counted charge. The sensor is true or offset; and the start is unknown, as
given, or a full cell.
"""

import numpy as np

from common.circuits.tabulated import scan
from common.measurements import SECONDS_PER_HOUR, Array
from common.networks.steps import dense, scaled, silu
from common.stream import ChunkedStream, Constants

# The state: the SOC, the current sensor's offset in C, the network's error in its own sigmas, and
# the cell's capacity against that of the training runs.
_SOC, _OFFSET, _ERROR, _CAPACITY = range(4)
_UNKNOWN_START, _FULL_START = (0.5, 0.5), (1.0, 0.0005)


def ensemble(K: Constants, features: Array) -> tuple[Array, Array]:
    """For each row of features: the members' mean SOC, and its variance."""
    x = scaled(features, K.input_offset, K.input_gain)
    outputs = dense(K.layer_out, silu(dense(K.layer_2, silu(dense(K.layer_1, x)))))
    soc, log_variance = outputs.astype(float).transpose(2, 0, 1)
    return soc.mean(axis=0), np.exp(np.minimum(log_variance, 0)).mean(axis=0) + soc.var(axis=0)


class FirstFusionStream(ChunkedStream):
    """`sigmas` has the standard deviation of each estimate of the latest `run`."""

    def __init__(self, K: Constants, initial_soc: float | None) -> None:
        self._K, self._seen, self.sigma, self.capacity_ah = K, 0, 1.0, K.capacity_ah
        self._sums: Array | float = 0.0
        self._since_s = self._counted = self._soc = self._offset_c = 0.0
        given = _UNKNOWN_START if initial_soc is None else (initial_soc, K.given_start_sigma)
        socs, soc_sigmas = np.repeat([_UNKNOWN_START, given, _FULL_START], 2, axis=0).T
        others = np.ones((6, 2)) * (1, K.capacity_sigma)
        sigmas = np.column_stack([soc_sigmas, np.tile(K.offset_sigmas_c, 3), others])
        self._x, self._P = np.outer(socs, np.eye(4)[_SOC]), sigmas[..., None] ** 2 * np.eye(4)
        full, offset = K.full_start_prior, K.offset_prior
        priors = np.outer([(1 - full) / 2, (1 - full) / 2, full], [1 - offset, offset])
        self._log_weights = np.log(priors.ravel())

    def _readings(self, sums: Array, temperature_c: Array, seen: Array) -> Array:
        """Rows of the network's SOC, its sigma, and its slope for each C of offset.

        Its inputs are V - R0 I and its moving averages, the same of I, the temperature, and the
        log of the samples seen. The averages of R0 give the effect of an offset.
        """
        K = self._K
        # Dividing corrects the start from zero.
        means = sums / (1 - (1 - K.average_gain) ** seen[:, None, None])
        volts, amperes, ohms = means.swapaxes(0, 1)
        age = np.log(np.minimum(seen, K.most_samples))
        features = np.column_stack([volts, amperes, temperature_c, age])
        per_ampere = np.column_stack([-ohms, np.ones_like(ohms), 0 * age, 0 * age])
        shift = K.probe_offset_c * K.capacity_ah * per_ampere
        socs, variances = ensemble(K, np.vstack([features, features + shift, features - shift]))
        soc, above, below = socs.reshape(3, -1)
        sigma = np.hypot(K.sigma_factor * np.sqrt(variances[: len(soc)]), K.sigma_floor)
        return np.column_stack([soc, sigma, (above - below) / (2 * K.probe_offset_c)])

    def _predict(self) -> None:
        F, survives = np.eye(4), np.exp(-self._since_s / self._K.error_time_s)
        F[_SOC, _OFFSET], F[_ERROR, _ERROR] = -self._since_s / SECONDS_PER_HOUR, survives
        Q = np.diag([self._K.soc_variance_per_s * self._since_s, 0, 1 - survives**2, 0])
        self._x, self._P = self._x @ F.T, F @ self._P @ F.T + Q
        self._x[:, _SOC] += self._counted
        self._since_s = self._counted = 0.0

    def _update(self, z: float, sigma: float, per_offset: float) -> None:
        H = np.array([1, per_offset, sigma, 1 - z])
        PH, y = self._P @ H, z - self._x @ H
        S = PH @ H + self._K.white_share * sigma**2
        self._x += PH * (y / S)[:, None]
        self._P -= PH[..., None] * PH[:, None] / S[:, None, None]
        self._log_weights -= (y * y / S + np.log(S)) / 2
        weights = np.exp(self._log_weights - self._log_weights.max())
        weights /= weights.sum()
        self._soc, self._offset_c, _, gained = (weights @ self._x).tolist()
        spread = self._P[:, _SOC, _SOC] + (self._x[:, _SOC] - self._soc) ** 2
        self.sigma = float(np.sqrt(weights @ spread))
        self.capacity_ah = self._K.capacity_ah * (1 + gained)

    def run(
        self, interval_s: Array, voltage_v: Array, current_a: Array, temperature_c: Array
    ) -> Array:
        K = self._K
        r0_ohm = np.interp(temperature_c, K.temperatures_c, K.r0_ohm)
        signals = np.column_stack([voltage_v - r0_ohm * current_a, current_a, r0_ohm])
        drive = signals[..., None] * K.average_gain
        sums = scan(1 - K.average_gain + 0 * drive, drive, self._sums)
        rows = self._seen + np.arange(len(sums))
        self._sums, self._seen, due = sums[-1], rows[-1] + 1, rows % K.update_every == 0
        if due.any():
            readings = iter(self._readings(sums[due], temperature_c[due], rows[due] + 1))
        counted = current_a * interval_s / (SECONDS_PER_HOUR * K.capacity_ah)
        socs, self.sigmas = [], []
        for step_s, step, is_due in zip(interval_s.tolist(), counted.tolist(), due, strict=True):
            self._since_s, self._counted = self._since_s + step_s, self._counted + step
            if is_due:
                self._predict()
                self._update(*next(readings))
            offset = self._offset_c * self._since_s / SECONDS_PER_HOUR
            socs.append(self._soc + self._counted - offset)
            self.sigmas.append(self.sigma)
        return np.array(socs)
