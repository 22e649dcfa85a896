"""The values that all layers share. Nothing here imports numba."""
