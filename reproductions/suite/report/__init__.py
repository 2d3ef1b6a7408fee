"""One report over all results."""
