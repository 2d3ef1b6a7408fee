"""Reproductions of five papers on lithium-ion state of charge. See `reproductions.api`."""
