"""A trace, described for people or written for other tools."""
