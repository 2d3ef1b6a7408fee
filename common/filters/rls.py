"""Recursive least squares, as in equation 7 of Zeng et al. (2023)."""

import numpy as np

from common.measurements import Array


class RecursiveLeastSquares:
    """Estimates theta (n,) in d = phi · theta + e. A `forgetting` below 1 discounts old samples."""

    def __init__(self, n: int, P0: float = 1e6, forgetting: float = 1.0) -> None:
        self.theta = np.zeros(n)
        self.P = P0 * np.eye(n)
        self.forgetting = forgetting

    def update(self, phi: Array, d: float) -> Array:
        P_phi = self.P @ phi
        innovation_variance = self.forgetting + phi @ P_phi
        self.theta = self.theta + P_phi * (d - phi @ self.theta) / innovation_variance
        self.P = (self.P - np.outer(P_phi, P_phi) / innovation_variance) / self.forgetting
        return self.theta
