"""Popularity models, and sampling requests from them."""
