"""The cache that an nginx configuration declares."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import crossplane

from ...core.errors import TracekitError
from ...core.options import AnyPath
from ...core.words import joined

_MODULES = ("proxy", "fastcgi", "uwsgi", "scgi")
_NOT_MODELLED = ("cache_min_uses", "cache_use_stale", "cache_background_update", "slice")
_Directive = dict[str, Any]


@dataclass(frozen=True)
class CachePath:
    """One `proxy_cache_path`, or its like in another module."""

    module: str
    path: str
    parameters: dict[str, str]
    key: str | None
    """The configuration's `proxy_cache_key`, if it has just one."""
    warnings: list[str]

    @property
    def zone(self) -> str:
        return self.parameters["keys_zone"].partition(":")[0]


def read_cache_path(file: AnyPath, zone: str | None) -> CachePath:
    name = os.fspath(file)
    try:
        parsed = crossplane.parse(name, check_ctx=False, check_args=False)
    except (ValueError, LookupError, StopIteration, RuntimeError) as error:
        raise TracekitError(f"{name} is not an nginx configuration ({error}). Give --size and --set instead.") from None
    faults = [str(each["error"]) or "it is not plain text" for each in parsed["errors"]]
    directives = [each for part in parsed["config"] for each in _all_in(part["parsed"])]

    def arguments(directive: str) -> list[list[str]]:
        return [each["args"] for each in directives if each["directive"] == directive and each["args"]]

    warnings = [f"Part of the configuration could not be read: {fault}." for fault in faults]
    paths = {}
    for module in _MODULES:
        keys = {key for key, *_ in arguments(f"{module}_cache_key")}
        for path, *words in arguments(f"{module}_cache_path"):
            parameters = {word.partition("=")[0]: word.partition("=")[2] for word in words}
            if "keys_zone" in parameters:
                found = CachePath(module, path, parameters, min(keys) if len(keys) == 1 else None, warnings)
                paths[found.zone] = found
    if not paths:
        cause = f"cannot be read ({faults[0]})" if faults else "has no proxy_cache_path with a keys_zone"
        raise TracekitError(f"{name} {cause}. Give nginx.conf or the output of `nginx -T`, or else --size and --set.")
    used = {first for module in _MODULES for first, *_ in arguments(f"{module}_cache")} & paths.keys()
    fitting = [zone] if zone else sorted(used or paths)
    if len(fitting) > 1 or fitting[0] not in paths:
        fix = "Name the one that the log is of with --set zone=NAME."
        raise TracekitError(f"The cache zones of {name} are {joined(sorted(paths))}. {fix}")
    chosen = paths[fitting[0]]
    if len(used) > 1:
        warnings.append(f"Several cache zones are in use. The advice holds only if the log is of {chosen.zone} alone.")
    directives_set = (each if each == "slice" else f"{chosen.module}_{each}" for each in _NOT_MODELLED)
    others = [each for each in directives_set if any(first not in ("off", "0", "1") for first, *_ in arguments(each))]
    if others := others + [each for each in ["min_free"] if each in chosen.parameters]:
        warnings.append(f"The configuration sets {joined(others)}, which the model leaves out.")
    return chosen


def _all_in(block: list[_Directive]) -> Iterator[_Directive]:
    for directive in block:
        yield directive
        yield from _all_in(directive.get("block", []))
