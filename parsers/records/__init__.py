"""How a record is written: a delimited row, JSON, pairs of names and values, or fixed-width bytes."""
