"""The public functions and classes. `tracekit` gives them their public names."""
