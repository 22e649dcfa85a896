"""Many simulations: threads, Dask and checkpoints."""
