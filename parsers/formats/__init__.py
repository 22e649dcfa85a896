"""One file for each format of requests. Each defines `FORMAT`."""
