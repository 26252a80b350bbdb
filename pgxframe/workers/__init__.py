"""Running pieces of work here, on local processes, or on a Dask cluster."""
