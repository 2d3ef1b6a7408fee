"""What the first current of a log says about the currents that its RC pairs already carry."""

from dataclasses import dataclass

import numpy as np

from common.measurements import Array

REST_C = 0.02
_LEAST_EXAMPLES = 50
# Added to the spread, for loads that the training runs did not have.
_LEAST_SIGMA_C = 0.1


def _regimes(rate_c: Array) -> Array:
    """0 for a discharge, 1 for a rest, and 2 for a charge."""
    return np.digitize(rate_c, (-REST_C, REST_C))


@dataclass(frozen=True, eq=False)
class SwitchOn:
    # Shape (3, 4, 2). For each regime: a constant, a slope with the first current, and two rows of
    # covariance.
    table: Array

    @classmethod
    def fit(cls, rate_c: Array, pairs_c: Array) -> "SwitchOn":
        table = []
        for regime in range(3):
            rows = _regimes(rate_c) == regime
            rows |= rows.sum() < _LEAST_EXAMPLES
            design = np.column_stack([np.ones(rows.sum()), rate_c[rows]])
            # The ridge keeps the slope near 0 where the current hardly varies.
            ridge = np.diag([0, REST_C * len(design)])
            line = np.linalg.solve(design.T @ design + ridge, design.T @ pairs_c[rows])
            spread = np.cov((pairs_c[rows] - design @ line).T) + _LEAST_SIGMA_C**2 * np.eye(2)
            table.append(np.vstack([line, spread]))
        return cls(np.array(table))

    def expected(self, rate_c: Array) -> tuple[Array, Array]:
        """For each first current, the pairs' mean currents and their covariance."""
        own = self.table[_regimes(rate_c)]
        return own[:, 0] + own[:, 1] * rate_c[:, None], own[:, 2:]
