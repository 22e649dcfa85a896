"""Result tables to a `Document`, and a document to Markdown, PDF or the terminal.

Import the module that you need: only `figures`, `markdown` and `pdf` load Matplotlib.
"""
