"""Comparison with published numbers, verdicts, tables and figure style."""
