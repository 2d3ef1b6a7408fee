"""Errors of an estimate against its reference. Both have shape (samples,), SOC from 0 to 1."""

from collections.abc import Callable

import numpy as np

from common.measurements import Array

__all__ = ["METRICS", "mae", "max_error", "mse", "rmse"]


def _errors(estimate: Array, reference: Array) -> Array:
    if np.shape(estimate) != np.shape(reference) or np.size(reference) == 0:
        raise ValueError(f"Cannot score shape {np.shape(estimate)} on {np.shape(reference)}.")
    return np.abs(np.asarray(estimate, dtype=float) - reference)


def mse(estimate: Array, reference: Array) -> float:
    return float(np.mean(_errors(estimate, reference) ** 2))


def rmse(estimate: Array, reference: Array) -> float:
    return float(np.sqrt(mse(estimate, reference)))


def mae(estimate: Array, reference: Array) -> float:
    return float(np.mean(_errors(estimate, reference)))


def max_error(estimate: Array, reference: Array) -> float:
    return float(np.max(_errors(estimate, reference)))


METRICS: dict[str, Callable[[Array, Array], float]] = {
    "rmse": rmse,
    "mae": mae,
    "max": max_error,
    "mse": mse,
}
