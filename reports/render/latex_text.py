"""Plain text as LaTeX that prints just that text."""

import re
from collections.abc import Iterator

from ...core.words import visible

LATEX_MARK = "% A report by tracekit."
"""Only a file that starts so is replaced, and never the paper that the report was meant for."""
_ESCAPES = {each: f"\\{each}" for each in "#$%&_{}"} | {each: f"{{{each}}}" for each in "[]*"}
_ESCAPES |= {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", "|": r"\textbar{}"}
_ESCAPES |= {"<": r"\textless{}", ">": r"\textgreater{}", "`": r"\textasciigrave{}"}
_ESCAPES |= {"'": r"\textquotesingle{}", '"': r"\textquotedbl{}"}
_SIGNS = {"α": r"\alpha", "β": r"\beta", "μ": r"\mu", "Δ": r"\Delta", "≤": r"\leq", "≥": r"\geq", "−": "-"}
_ESCAPES |= {sign: f"${name}$" for sign, name in _SIGNS.items()}
# What pdfLaTeX's T1 and TS1 fonts have: Latin-1, most of Latin Extended-A, dashes and quotes.
_BEYOND_THE_FONTS = re.compile("[^\x00-\x7f\xa0-ĥĨ-ķĹ-ľŁ-ňŊ-ťŨ-ž–—‘’“”…€]")
_LONG_WORD = 20


def escaped(text: str) -> str:
    return " ".join(map(_word, visible(text).split(" ")))


def _word(word: str) -> str:
    """A long one may break after every eighth character, so that it stays on the page."""
    between = r"\allowbreak{}" if len(word) > _LONG_WORD else ""
    parts = (word[start : start + 8] for start in range(0, len(word), 8))
    joined = between.join("".join(_ESCAPES.get(each, each) for each in part) for part in parts)
    return re.sub(r"([-,])(?=\1)", r"\1{}", joined)  # Two hyphens would become a dash, and two commas a quote.


def typewritten(line: str) -> str:
    """With every space kept. A verbatim environment could be ended by the text itself."""
    return escaped(line).replace(" ", "\\ ")


def stand_ins(source: str) -> Iterator[str]:
    """For the preamble: a character that pdfLaTeX has no font for is printed as its code, and does not stop it."""
    for code in sorted(set(map(ord, _BEYOND_THE_FONTS.findall(source)))):
        yield rf"\DeclareUnicodeCharacter{{{code:04X}}}{{{{\tiny[U+{code:04X}]}}}}"
