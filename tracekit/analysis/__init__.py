"""Which simulations a question needs, and what their results mean, as typed values."""
