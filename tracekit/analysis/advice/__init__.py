"""Advice for a running HTTP cache: a model is fitted to the outcomes in its log, and predicts what a change adds."""
