"""Running cells in blocks, in this process or on a Dask cluster."""
