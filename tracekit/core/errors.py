"""The errors that bad input raises, and the channel for warnings."""

import logging

warn = logging.getLogger("tracekit").warning


class TracekitError(Exception):
    """Bad input or usage. The message gives the cause and the fix."""


class ParseError(TracekitError):
    """Input that cannot be read."""


class ReadOptionError(ParseError):
    """Input that one of the reading options would make readable."""


class NoRequestError(ReadOptionError):
    """Input that is empty, or has nothing but what is filtered."""
