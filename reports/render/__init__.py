"""A document in each medium. The terminal, HTML and CSV do without Matplotlib."""
