"""What the outcomes in a log show of its cache: idle times, TTLs, limits and the causes of misses."""
