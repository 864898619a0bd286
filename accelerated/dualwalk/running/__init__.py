"""Running work in order, on any engine: on threads, on devices or on Dask."""
