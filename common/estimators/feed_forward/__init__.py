"""Two feed-forward baselines: `fnn` on moving means, and `nn-ukf` on a window and with a filter."""

from common.estimators.feed_forward.estimator import Fnn, NnUkf

__all__ = ["Fnn", "NnUkf"]
