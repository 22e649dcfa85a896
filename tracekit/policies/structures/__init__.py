"""Data structures and engines that policies share."""
