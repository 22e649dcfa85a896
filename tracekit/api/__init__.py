"""The public functions, a file each, and what they share. `tracekit` gives them their public names."""
