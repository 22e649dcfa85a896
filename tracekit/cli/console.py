"""Results go to standard output, and everything else to standard error."""

import json
import os
import sys
import textwrap
from collections.abc import Iterable
from typing import TextIO

from ..core.errors import TracekitError
from ..core.words import WIDTH, visible
from ..reports.document import Block


def say(message: str) -> None:
    if sys.stderr is None:
        return
    start, lines = "", list(map(visible, message.split("\n")))
    if sys.stderr.isatty():  # In a file, a message stays one line that grep can find.
        start = "\r\x1b[K"  # A progress bar may be standing on the line.
        lines = [textwrap.fill(line, WIDTH, break_long_words=False, break_on_hyphens=False) for line in lines]
    try:
        print(start + "\n".join(lines), file=sys.stderr, flush=True)
    except OSError:
        abandon(sys.stderr)


def show(blocks: Iterable[Block]) -> None:
    from ..reports.render.terminal import to_text

    _print(to_text(blocks))


def show_json(value: object) -> None:
    _print(json.dumps(value, indent=1, allow_nan=False))


def _print(text: str) -> None:
    """A reader that has seen enough, as `head` has, is no failure, and the command goes on."""
    try:
        print(text, flush=True)
    except OSError as error:
        abandon(sys.stdout)
        if not isinstance(error, BrokenPipeError):
            raise TracekitError(f"Cannot write to standard output: {error.strerror}. Send it elsewhere.") from None


def abandon(stream: TextIO) -> None:
    """Else Python would flush it again on leaving, and end in a traceback."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
