"""What a record means: which of its fields play which role, and the accesses that they come to."""
