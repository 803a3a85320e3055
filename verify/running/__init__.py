"""Internal: batches, workers, Dask and the results folder."""
