"""Policies across cache sizes."""
