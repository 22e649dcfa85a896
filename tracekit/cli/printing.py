"""Results go to standard output, and everything else to standard error."""

import json
import sys
from collections.abc import Iterable

from ..reports.document import Block
from ..reports.words import visible


def say(message: str) -> None:
    # On a terminal, a progress bar may be standing on the line.
    start = "\r\x1b[K" if sys.stderr.isatty() else ""
    print(start + "\n".join(map(visible, message.split("\n"))), file=sys.stderr, flush=True)


def show(blocks: Iterable[Block]) -> None:
    from ..reports.terminal import to_text

    print(to_text(blocks), flush=True)


def show_json(value: object) -> None:
    print(json.dumps(value, indent=1, allow_nan=False), flush=True)
