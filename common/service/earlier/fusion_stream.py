"""The first `fusion` in NumPy. fusion.c is the same in C."""

import numpy as np

from common.measurements import SECONDS_PER_HOUR, Array
from common.networks.steps import dense, scaled, silu
from common.service.earlier.fusion_features import Features
from common.service.earlier.fusion_filter import DriftFilter, DriftNoise
from common.stream import ChunkedStream, Constants


def ensemble(K: Constants, features: Array) -> tuple[Array, Array]:
    """For each row of features: the members' mean SOC, and its variance."""
    x = scaled(features, K.input_offset, K.input_gain)
    outputs = dense(K.layer_out, silu(dense(K.layer_2, silu(dense(K.layer_1, x)))))
    soc, log_variance = outputs.astype(float).transpose(2, 0, 1)
    return soc.mean(axis=0), np.exp(np.minimum(log_variance, 0)).mean(axis=0) + soc.var(axis=0)


class FirstFusionStream(ChunkedStream):
    """`sigmas` has the standard deviation of each estimate of the latest `run`."""

    def __init__(self, K: Constants, initial_soc: float | None) -> None:
        self._K, self._seen, self.sigmas = K, 0, [1.0]
        self._features = Features(K.temperatures_c, K.r0_ohm, 1 - K.average_gain, K.most_samples)
        noise = DriftNoise(*(getattr(K, name) for name in DriftNoise._fields))
        self._bank = DriftFilter(noise, [initial_soc])
        self._sums: Array | float = 0.0
        self._since_s = self._counted = self._soc = self._offset_c = 0.0

    @property
    def sigma(self) -> float:
        return self.sigmas[-1]

    @property
    def capacity_ah(self) -> float:
        return float(self._K.capacity_ah * self._bank.capacity_share()[0])

    def _readings(self, features: Array, per_ampere: Array) -> Array:
        """Rows of the network's SOC, its sigma, and its slope for each C of offset."""
        K = self._K
        shift = K.probe_offset_c * K.capacity_ah * per_ampere
        socs, variances = ensemble(
            K, np.concatenate([features, features + shift, features - shift])
        )
        soc, above, below = socs.reshape(3, -1)
        sigma = np.hypot(K.sigma_factor * np.sqrt(variances[: len(soc)]), K.sigma_floor)
        return np.column_stack([soc, sigma, (above - below) / (2 * K.probe_offset_c)])

    def run(
        self, interval_s: Array, voltage_v: Array, current_a: Array, temperature_c: Array
    ) -> Array:
        K, features = self._K, self._features
        sums = features.sums(features.signals(voltage_v, current_a, temperature_c), self._sums)
        rows = self._seen + np.arange(len(sums))
        self._sums, self._seen, due = sums[-1], rows[-1] + 1, rows % K.update_every == 0
        if due.any():
            inputs = features.assemble(sums[due], temperature_c[due], rows[due] + 1)
            readings = iter(self._readings(*inputs)[..., None])
        counted = current_a * interval_s / (SECONDS_PER_HOUR * K.capacity_ah)
        socs, sigma, self.sigmas = [], self.sigma, []
        for step_s, step, is_due in zip(interval_s.tolist(), counted.tolist(), due, strict=True):
            self._since_s, self._counted = self._since_s + step_s, self._counted + step
            if is_due:
                self._bank.predict(np.array([self._since_s]), np.array([self._counted]))
                self._bank.update(*next(readings))
                self._soc, sigma, self._offset_c = (float(b[0]) for b in self._bank.belief())
                self._since_s = self._counted = 0.0
            socs.append(
                self._soc + self._counted - self._offset_c * self._since_s / SECONDS_PER_HOUR
            )
            self.sigmas.append(sigma)
        return np.array(socs)
