"""Files, archives and pipes to blocks of numbered lines."""
