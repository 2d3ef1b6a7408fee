"""A plain GRU and a plain LSTM from V, I and T to the SOC: the baselines of most papers."""

from common.estimators.recurrent.estimator import Gru, Lstm, Recurrent

__all__ = ["Gru", "Lstm", "Recurrent"]
