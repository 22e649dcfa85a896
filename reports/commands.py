"""The commands that a report recommends, made from the one that it came from."""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .document import Code

_DEFAULTS = {("--seed", "0"), ("--runs", "1"), ("--warmup", "0")}


def sizing_command(facts: Mapping[str, Any], trace: int, row: Mapping[str, Any]) -> tuple[str, ...]:
    """For one of a replay's traces, under the conditions of one of its rows."""
    words = shlex.split(facts["command"])[2:]
    paths, flags = words[: len(facts["traces"])], words[len(facts["traces"]) :]
    kept = [
        pair
        for pair in zip(flags[::2], flags[1::2], strict=False)
        if pair[0] not in ("--policies", "--sizes", "--ttl") and pair not in _DEFAULTS
    ]
    if row.get("ttl"):
        kept.append(("--ttl", f"{row['ttl']:.9f}".rstrip("0").rstrip(".")))
    elif "the trace's TTLs" in (row.get("conditions") or ""):
        kept.append(("--ttl", "trace"))
    return ("tracekit", "size", paths[trace], *(word for pair in kept for word in pair))


def with_flags(words: Sequence[str], **flags: str | Iterable[str] | None) -> Code:
    given = {f"--{name}": value for name, value in flags.items() if value}
    pairs = ((flag, value if isinstance(value, str) else ",".join(value)) for flag, value in given.items())
    return Code(shlex.join([*words, *(word for pair in pairs for word in pair)]))
