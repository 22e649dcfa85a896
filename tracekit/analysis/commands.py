"""Command lines for people to copy, made from typed options."""

import shlex
from collections.abc import Iterable, Sequence

from ..core.experiments import PolicyMetadata
from ..core.options import flag, listed
from ..core.rows import Value

_REPEATED = ("key_column", "set", "what_if")


def command_line(words: Sequence[str], run: Iterable[PolicyMetadata] = (), **options: object) -> str:
    """Options that are None or False are left out. The plug-ins of the policies that are `run` are added."""
    flags = [
        [flag(name)] if value is True else [flag(name), listed(value)]
        for name, given in options.items()
        for value in (given if name in _REPEATED and isinstance(given, list | tuple) else [given])
        if value is not None and value is not False
    ]
    flags += [["--plugin", file] for file in dict.fromkeys(each.plugin.file for each in run if each.plugin)]
    return shlex.join(["tracekit", *words, *(word for each in flags for word in each)])


def with_settings(name: str, settings: Iterable[tuple[str, Value]]) -> str:
    return name + "".join(f":{parameter}={value}" for parameter, value in settings)
