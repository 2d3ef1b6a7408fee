"""Javid et al. (2021): one LSTM branch for each input, trained with robust Adam."""
