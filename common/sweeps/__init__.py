"""Training many models: jobs, workers, Dask and the model store."""
