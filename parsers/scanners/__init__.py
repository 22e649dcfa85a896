"""The compiled readers. Importing them loads numba, so it is left until the input has proved large.

The scanner finds the fields of the lines that it is sure of, and leaves the others to the general reader.
"""
