"""Equivalent circuits and their fitting: one with a single RC pair, and one of tables."""
