"""Runs batches of work on threads, GPUs or a Dask cluster, and returns the results in order."""
