"""A document in each medium. Only `figures`, `markdown` and `pdf` load Matplotlib."""
