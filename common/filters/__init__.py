"""State estimators and the equivalent circuit, in NumPy."""
