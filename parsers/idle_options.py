"""Options that an input accepts, but that can change nothing in it."""

from collections.abc import Iterator

from ..core.options import flag
from ..core.read_options import ReadOptions
from .accounting import LineAccounting
from .contract import Format

# The roles that each acts on, and what the input lacks without them.
_NEEDS = {
    "methods": ({"operation"}, "no methods or operations"),
    "op_column": ({"operation"}, "no methods or operations"),
    "statuses": ({"status"}, "no HTTP statuses"),
    "status_column": ({"status"}, "no HTTP statuses"),
    "cache_status_column": ({"cache_status"}, "no cache statuses"),
    "host_column": ({"host"}, "no hosts"),
    "size_column": ({"size"}, "no sizes"),
    "time_unit": ({"numeric time"}, "no times that are numbers"),
    "date_format": ({"time"}, "no times"),
    "decimal_mark": ({"time", "size", "count", "ttl"}, "no numbers"),
}


def idle_options(options: ReadOptions, format: Format, accounting: LineAccounting, *, draws: bool) -> Iterator[str]:
    """A warning for each. `draws` says that the requests are drawn from view counts."""

    def idle(name: str, why: str) -> str:
        return f"{flag(name)} has no effect here: {why}."

    given, is_http = options.changed(), "http" in accounting.meanings
    for name, (roles, lack) in _NEEDS.items():
        if name not in given or roles & accounting.roles or (draws and name in format.options):
            continue
        # Where a field is searched for, `none` has kept it from being found. A whole URL has a host too.
        is_searched = name in format.options and (is_http or name not in ("host_column", "status_column"))
        if given[name] != "none" or not (is_searched or (name == "host_column" and is_http)):
            yield idle(name, f"the input has {lack}")
    if "seed" in given and not draws and options.key_share == 1:
        yield "The seed for reading has no effect here: nothing is drawn or sampled."
    if "max_bad" in given and options.strict:
        yield idle("max_bad", "--strict allows no malformed line")
