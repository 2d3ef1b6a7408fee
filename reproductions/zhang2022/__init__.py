"""Zhang et al. (2022): an LSTM with attention, followed by a Kalman filter."""
