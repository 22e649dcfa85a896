"""Traces and results on disk."""
