"""The report of a regret experiment."""
