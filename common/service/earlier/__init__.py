"""Recipe 1 of `coulomb`, `ecm-ukf` and `fusion`. It is here only so that their models open."""
