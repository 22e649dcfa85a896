"""Conclusions to a `Document`, with a folder for each kind of report, and `render` for each medium."""
