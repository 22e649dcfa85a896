"""Slow, obvious statements of each rule. Each yields True or False for every request."""
