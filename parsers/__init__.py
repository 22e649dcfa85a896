"""Raw bytes to batches of accesses or, for YouTube, to view counts by period.

A log has three layers: its `envelopes`, the syntax of its `records`, and their `schema`. The `formats` join them.
"""
