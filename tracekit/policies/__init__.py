"""Cache policies, one to a file. `catalogue` finds them; nothing else lists them."""
