"""The unscented Kalman filter, for one system or a batch of them.

The steps are those of section 2.1.2 in Zeng et al. (2023), with the usual weight 1 / (2(n + λ)).
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from common.measurements import Array

__all__ = ["UnscentedKalmanFilter"]

_SMALLEST_RELATIVE_VARIANCE = 1e-14


class UnscentedKalmanFilter:
    """x' = f(x, *u) + w and z = h(x, *u) + v.

    Shapes: x (..., n), z (..., m), P and Q (..., n, n), R (..., m, m), where ... is the batch.
    `f` and `h` take all sigma points at once, as (..., 2n + 1, n), and return (..., 2n + 1, n)
    and (..., 2n + 1, m).
    """

    def __init__(
        self,
        f: Callable[..., Array],
        h: Callable[..., Array],
        x: Array,
        P: Array,
        Q: Array,
        R: Array,
        alpha: float = 1.0,
        beta: float = 2.0,
        kappa: float = 0.0,
    ) -> None:
        self.f, self.h = f, h
        self.x, self.Q, self.R = (np.array(a, dtype=float) for a in (x, Q, R))
        n = self.x.shape[-1]
        self.P = np.broadcast_to(P, (*self.x.shape, n)).astype(float)
        lam = alpha**2 * (n + kappa) - n
        self._directions = np.sqrt(n + lam) * np.vstack([np.zeros(n), np.eye(n), -np.eye(n)])
        self._Wm = np.full(2 * n + 1, 1 / (2 * (n + lam)))
        self._Wm[0] = lam / (n + lam)
        self._Wc = self._Wm[:, None].copy()
        self._Wc[0] += 1 - alpha**2 + beta

    def _deviations(self) -> Array:
        """Each sigma point minus the mean."""
        try:
            L = np.linalg.cholesky(self.P)
        except np.linalg.LinAlgError:
            self.P = _nearest_positive_definite(self.P)
            L = np.linalg.cholesky(self.P)
        return self._directions @ L.mT

    def predict(self, *u: Any) -> None:
        X = self.f(self.x[..., None, :] + self._deviations(), *u)
        self.x = self._Wm @ X
        dX = X - self.x[..., None, :]
        self.P = dX.mT @ (self._Wc * dX) + self.Q

    def update(self, z: Array, *u: Any) -> None:
        # Drawn again, so that the points carry Q. On a linear system this is the Kalman filter.
        dX = self._deviations()
        Z = self.h(self.x[..., None, :] + dX, *u)
        z_hat = self._Wm @ Z
        dZ = Z - z_hat[..., None, :]
        weighted = (self._Wc * dZ).mT
        S = weighted @ dZ + self.R
        Pzx = weighted @ dX
        if S.shape[-1] == 1:  # One sensor, the usual case, needs no solver.
            Kt = Pzx / S
            self.x = self.x + (z - z_hat) * Kt[..., 0, :]
            P = self.P - Pzx.mT * Kt
        else:
            Kt = np.linalg.solve(S, Pzx)
            self.x = self.x + ((z - z_hat)[..., None, :] @ Kt)[..., 0, :]
            P = self.P - Pzx.mT @ Kt
        self.P = (P + P.mT) * 0.5


def _nearest_positive_definite(P: Array) -> Array:
    """Lift the eigenvalues that rounding pushed to zero or below."""
    values, vectors = np.linalg.eigh(P)
    floor = np.abs(values).max(axis=-1, keepdims=True) * _SMALLEST_RELATIVE_VARIANCE + 1e-300
    return (vectors * np.maximum(values, floor)[..., None, :]) @ vectors.mT
