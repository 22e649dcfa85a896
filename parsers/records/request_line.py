"""A pattern for the scanner, of the request lines that `split_request` splits at their spaces."""

from collections.abc import Collection

from ..schema.spellings import literal

PROTOCOL_CHARACTERS = " HTTP/0123456789."


def request_pattern(barred: str, beside: Collection[str], *, escapes: bool = False, gaps: int | None = None) -> str:
    """It gives whichever of the method and the target is not among the roles `beside` it.

    It has none of the `barred` characters, except after a backslash if there are `escapes`, and so many `gaps`.
    """
    plain = f"[^ \\t{''.join(map(literal, barred))}]"
    word = rf"(?:{plain}|\\[^ \t])+" if escapes else f"{plain}+"
    method, target = (word if role in beside else f"(?P<{role}>{word})" for role in ("method", "target"))
    protocol = r" HTTP/[0-9.]*"
    return f"{method} (?=[^H]){target}" + {None: f"(?:{protocol})?", 1: "", 2: protocol}[gaps]
