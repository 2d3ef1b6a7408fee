"""Counting charge from a start that is read off the first voltage."""

from common.estimators.coulomb.estimator import Coulomb

__all__ = ["Coulomb"]
