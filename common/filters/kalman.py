"""The Kalman filter and the extended one, of any size. The papers' one-state form is charge.py."""

from collections.abc import Callable
from typing import Any

import numpy as np

from common.measurements import Array

__all__ = ["ExtendedKalmanFilter", "KalmanFilter"]


class ExtendedKalmanFilter:
    """x' = f(x, *u) + w and z = h(x, *u) + v, with Jacobians F(x, *u) and H(x, *u).

    Shapes: x (n,), z (m,), P and Q (n, n), R (m, m).
    """

    def __init__(
        self,
        f: Callable[..., Array],
        F: Callable[..., Array],
        h: Callable[..., Array],
        H: Callable[..., Array],
        x: Array,
        P: Array,
        Q: Array,
        R: Array,
    ) -> None:
        self.f, self.F, self.h, self.H = f, F, h, H
        self.x, self.P, self.Q, self.R = (np.array(a, dtype=float) for a in (x, P, Q, R))

    def predict(self, *u: Any) -> None:
        F = self.F(self.x, *u)
        self.x = self.f(self.x, *u)
        self.P = F @ self.P @ F.T + self.Q

    def update(self, z: Array, *u: Any) -> None:
        H = self.H(self.x, *u)
        S = H @ self.P @ H.T + self.R
        K = np.linalg.solve(S, H @ self.P).T
        self.x = self.x + K @ (z - self.h(self.x, *u))
        # Joseph's form keeps P symmetric and positive definite under rounding.
        A = np.eye(len(self.x)) - K @ H
        self.P = A @ self.P @ A.T + K @ self.R @ K.T


class KalmanFilter(ExtendedKalmanFilter):
    """The linear case: x' = F x + B u + w and z = H x + v. Call `predict(u)` if there is a B."""

    def __init__(
        self, F: Array, H: Array, x: Array, P: Array, Q: Array, R: Array, B: Array | None = None
    ) -> None:
        def f(x: Array, u: Array | None = None) -> Array:
            return F @ x if B is None or u is None else F @ x + B @ u

        super().__init__(f, lambda *_: F, lambda x: H @ x, lambda _: H, x, P, Q, R)
