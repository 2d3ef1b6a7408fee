"""The first `coulomb`, `ecm-ukf` and `fusion`. Models stored by them open as these classes."""
