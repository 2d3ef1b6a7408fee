"""Our estimator: a fitted circuit and a small ensemble say what voltage to expect at each SOC, and
a bank of filters joins that to counted charge. docs/fusion.md has the reasons."""

from common.service.fusion.estimator import Fusion, Settings

__all__ = ["Fusion", "Settings"]
