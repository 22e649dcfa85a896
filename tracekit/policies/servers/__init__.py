"""Models of real cache servers."""
