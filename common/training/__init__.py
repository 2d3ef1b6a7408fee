"""Fitting networks, storing models and running jobs side by side."""
