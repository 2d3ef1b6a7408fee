"""Least squares for smooth tables over SOC and temperature, each multiplied by a known signal."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from common.measurements import Array

# The priors that fill in what the runs never visited, in volts, or volts for each C of current.
# For each element, the expected size of: itself, its step from one SOC knot to the next, its step
# from one temperature to the next, and the change in its SOC step from one temperature to the next.
_PRIORS = np.array(
    [
        (100.0, 0.300, 0.020, 0.005),
        (0.300, 0.015, 0.100, 0.015),
        (0.100, 0.005, 0.050, 0.005),
        (0.100, 0.015, 0.050, 0.015),
        (0.050, 0.010, 0.030, 0.010),
        (0.020, 0.002, 0.005, 0.002),
    ]
)
_LEAST_OCV_SLOPE_V = 0.005
# A bound that was broken is held to within about this.
_BOUND_V, _BOUND_PASSES = 1e-5, 6


@dataclass(frozen=True, eq=False)
class Tables:
    """The unknowns are ordered by element, then temperature, then SOC."""

    socs: Array
    temperatures_c: Array

    @property
    def size(self) -> int:
        return len(self.socs) * len(self.temperatures_c)

    def differences(self) -> list[Array]:
        """The four operators that `_PRIORS` speaks of."""
        soc, warmth = np.eye(len(self.socs)), np.eye(len(self.temperatures_c))
        along_soc, along_warmth = np.diff(soc, axis=0), np.diff(warmth, axis=0)
        return [np.kron(t, s) for t in (warmth, along_warmth) for s in (soc, along_soc)]

    def prior(self, elements: int) -> Array:
        squares = np.stack([operator.T @ operator for operator in self.differences()])
        penalty = np.zeros((elements, self.size, elements, self.size))
        for index in range(elements):
            penalty[index, :, index] = np.tensordot(_PRIORS[index] ** -2.0, squares, 1)
        return penalty.reshape(elements * self.size, -1)


def _corners(x: Array, knots: Array) -> tuple[Array, Array]:
    """The knots on both sides of each value, and their weights: both of shape (rows, 2)."""
    place = np.interp(x, knots, np.arange(len(knots)))
    low = np.minimum(place.astype(int), max(len(knots) - 2, 0))
    indices = np.column_stack([low, np.minimum(low + 1, len(knots) - 1)])
    return indices, np.column_stack([1 - (place - low), place - low])


class Design:
    """Weighted rows, each of which touches four corners of each table."""

    def __init__(
        self, tables: Tables, soc: Array, temperature_c: Array, voltage_v: Array, weights: Array
    ) -> None:
        self.tables, self._voltage_v, self._weights = tables, voltage_v, weights
        (knots, along), (warmths, across) = map(
            _corners, (soc, temperature_c), (tables.socs, tables.temperatures_c)
        )
        self._corners = (warmths[:, :, None] * len(tables.socs) + knots[:, None]).reshape(-1, 4)
        self._shares = (across[:, :, None] * along[:, None]).reshape(-1, 4)
        width = np.diff(tables.socs)[knots[:, :1]]
        self._slope_shares = (across[:, :, None] * [-1, 1]).reshape(-1, 4) / width

    def _entries(self, multipliers: Array) -> tuple[Array, Array]:
        """Each row's columns in the design matrix, and its values there."""
        firsts = self.tables.size * np.arange(multipliers.shape[1])
        columns = firsts[:, None] + self._corners[:, None]
        values = multipliers[:, :, None] * self._shares[:, None]
        return columns.reshape(len(columns), -1), values.reshape(len(columns), -1)

    def _normal(self, multipliers: Array, weights: Array) -> tuple[Array, Array]:
        """The normal equations. Rows between the same knots share one dense block."""
        (columns, values), size = (
            self._entries(multipliers),
            multipliers.shape[1] * self.tables.size,
        )
        gram, weighted = np.zeros((size, size)), values * weights[:, None]
        order = np.argsort(self._corners[:, 0], kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(self._corners[order, 0])) + 1):
            block = columns[rows[0]]
            np.add.at(gram, (block[:, None], block), weighted[rows].T @ values[rows])
        moments = (weighted * self._voltage_v[:, None]).ravel()
        return gram, np.bincount(columns.ravel(), moments, size)

    def predict(self, elements: Array, multipliers: Array) -> Array:
        return self._look_up(elements, multipliers, self._shares)

    def slopes(self, elements: Array, multipliers: Array) -> Array:
        """The voltage for each unit of SOC."""
        return self._look_up(elements, multipliers, self._slope_shares)

    def _look_up(self, elements: Array, multipliers: Array, corner_shares: Array) -> Array:
        by_knot = elements.transpose(0, 2, 1).reshape(self.tables.size, -1)
        return np.einsum("rce,rc,re->r", by_knot[self._corners], corner_shares, multipliers)

    def solve(self, multipliers: Array, levers: Any, values: Array, priors: Array) -> Any:
        """The tables, of shape (temperatures, elements, socs), and a step for each other unknown.

        Those unknowns have `values` now, are expected within `priors` of 0, and move the voltage
        by the sparse matrix `levers`. The OCV rises, and the other elements are not negative.
        """
        import scipy.sparse

        tables, count = self.tables, multipliers.shape[1]
        gram, moments = self._normal(multipliers, self._weights)
        columns, entries = self._entries(multipliers)
        layout = entries.ravel(), columns.ravel(), columns.shape[1] * np.arange(len(columns) + 1)
        weighted = levers.T * self._weights
        cross = (weighted @ scipy.sparse.csr_array(layout, (len(columns), len(gram)))).toarray()
        own = np.linalg.inv((weighted @ levers).toarray() + np.diag(priors**-2.0))
        pull = weighted @ self._voltage_v - values * priors**-2.0
        gram += tables.prior(count) - cross.T @ own @ cross
        moments -= cross.T @ own @ pull

        steps, size = tables.differences()[1], tables.size
        least_v = np.tile(_LEAST_OCV_SLOPE_V * np.diff(tables.socs), len(tables.temperatures_c))
        for _ in range(_BOUND_PASSES):
            x = _solve(gram, moments)
            dips = steps @ x[:size] < least_v / 2
            negative = size + np.flatnonzero(x[size:] < -10 * _BOUND_V)
            if not (dips.any() or negative.size):
                break
            gram[:size, :size] += steps[dips].T @ steps[dips] / _BOUND_V**2
            moments[:size] += steps[dips].T @ least_v[dips] / _BOUND_V**2
            gram[negative, negative] += _BOUND_V**-2
        return x.reshape(count, -1, len(tables.socs)).transpose(1, 0, 2), own @ (pull - cross @ x)

    def held_out_errors(
        self, multipliers: Array, held_out: Array, candidates: Sequence[list[int]]
    ) -> list[float]:
        """For each choice of multipliers, the weighted squared error of the rows held out."""
        gram, moments = self._normal(multipliers, self._weights * ~held_out)
        errors, size = [], self.tables.size
        for channels in candidates:
            used = (size * np.array(channels)[:, None] + np.arange(size)).ravel()
            x = _solve(gram[np.ix_(used, used)] + self.tables.prior(len(channels)), moments[used])
            elements = x.reshape(len(channels), -1, len(self.tables.socs)).transpose(1, 0, 2)
            missed_v = self.predict(elements, multipliers[:, channels]) - self._voltage_v
            errors.append(float(np.sum(missed_v**2 * self._weights * held_out)))
        return errors


def _solve(gram: Array, moments: Array) -> Array:
    import scipy.linalg  # Here, since it takes longer to import than a short log to estimate.

    return scipy.linalg.cho_solve(scipy.linalg.cho_factor(gram), moments)
