"""Cycler files to measurements."""
