"""The cache size that meets a target."""
