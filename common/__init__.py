"""Data, filters, training and reporting that belong to no one paper."""
