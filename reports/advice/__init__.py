"""The report of advice for a running cache."""
