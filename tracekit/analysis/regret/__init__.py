"""The hits that a policy loses while it learns."""
