"""Raw bytes to batches of accesses or, for YouTube, to view counts by period.

A log has three layers: its `wrapping`, the `shapes` of its records, and their `meanings`. The `formats` join them.
"""
