"""One fair benchmark for all methods."""
