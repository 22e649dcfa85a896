"""The simulations of the paper, and its claims."""
