"""The usual model-based estimator: a UKF on a circuit with two RC pairs and a hysteresis."""

from common.estimators.ecm_ukf.estimator import EcmUkf

__all__ = ["EcmUkf"]
