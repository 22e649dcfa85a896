"""The report of a size search."""
