"""Training and estimating on a user's own logs."""
