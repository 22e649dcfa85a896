"""The command that repeats a run, for its report."""

import shlex
from collections.abc import Iterable, Sequence

from ..policies.catalogue import Choice


def command(words: Sequence[str], choices: Iterable[Choice], **flags: object) -> str:
    """Flags that are None are left out."""
    plugins = dict.fromkeys(choice.plugin.file for choice in choices if choice.plugin)
    pairs = [(name.replace("_", "-"), value) for name, value in flags.items() if value is not None]
    pairs += [("plugin", file) for file in plugins]
    return shlex.join(["tracekit", *words, *(word for name, value in pairs for word in (f"--{name}", str(value)))])


def listed(asked: str | float | Sequence[str | float | None] | None) -> str | None:
    return None if asked is None else str(asked) if isinstance(asked, str | int | float) else ",".join(map(str, asked))
