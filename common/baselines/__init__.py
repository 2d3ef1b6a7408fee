"""Estimators that belong to no paper."""
