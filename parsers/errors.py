class ParseError(Exception):
    """Input that cannot be read. The message gives the cause and the cure."""


def excerpt(text: str, length: int = 100) -> str:
    """Part of the input, quoted so that it is safe to print."""
    return repr(text[:length]) + ("..." if len(text) > length else "")
