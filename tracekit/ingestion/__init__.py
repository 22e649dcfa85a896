"""Accesses to a trace: ids, sizes, order and samples."""
