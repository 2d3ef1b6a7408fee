"""Li and Dumlao (2023): stacked LSTM and self-attention layers with residual connections."""
