"""A cache's log, as objects, groups and lookups."""
