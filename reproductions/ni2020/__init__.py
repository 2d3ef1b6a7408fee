"""Ni et al. (2020): a small LSTM, followed by an extended Kalman filter."""
