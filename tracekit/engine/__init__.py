"""One simulation: its events, the replay loop, and the sinks that count each request's outcome."""
