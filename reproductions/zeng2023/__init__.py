"""Zeng et al. (2023): a UKF and an LSTM in parallel, fused by a second LSTM."""
