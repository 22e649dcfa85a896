"""What the user asks of `advise`, and says of the cache."""

from collections.abc import Sequence
from typing import Any

from ...core.advice import SERVER_TITLES, AdviceOptions, ServerName
from ...core.errors import TracekitError
from ...core.options import only, several
from ...core.quantities import parse_targets
from ...core.words import joined, percent
from ...parsers.formats.key_value.statistics import read_statistics
from ..commands import command_line
from .changes import parse_change
from .settings import OWNERS, given_settings


class Question:
    def __init__(self, options: AdviceOptions, paths: Sequence[str], reading: dict[str, Any]) -> None:
        """Made before the log is read, so that a typing slip costs no time."""
        self.options, self.given = options, given_settings(options)
        self.asked = [(" ".join(typed.split()), parse_change(typed)) for typed in several(options.what_if)]
        self.targets = [] if options.target is None else parse_targets(options.target)
        self.statistics = None if options.stats is None else read_statistics(options.stats)
        flags = only(AdviceOptions, options).changed() | {"target": list(map(percent, self.targets)) or None}
        self.command = command_line(["advise", *paths], (), **flags, **reading)

    def owners(self) -> dict[str, tuple[ServerName, ...]]:
        """The servers that each given option is for, where it is not for all."""
        found = {"--config": OWNERS["zone"]} if self.given.cache_path else {}
        found |= {"--stats": (*OWNERS["maxmemory_policy"], "memcached")} if self.statistics else {}
        for name, owners in OWNERS.items():
            spelled = name.replace("maxmemory_", "maxmemory-").replace("drop_", "drop-")
            if getattr(self.given, name, None) is not None:
                found[f"--set {spelled}"] = owners
            if any(getattr(change, name, None) for _, change in self.asked):
                found[f"--what-if {spelled}"] = owners
        return found

    def require_suited_to(self, name: ServerName, *, may_be_another: bool = False) -> None:
        for option, owners in self.owners().items():
            if name not in owners:
                whose, fix = joined([SERVER_TITLES[each] for each in owners]), "Leave it out."
                if may_be_another and owners[0] in ("nginx", "varnish"):
                    fix = f"Leave it out or, if {SERVER_TITLES[owners[0]]} wrote it, give --server {owners[0]}."
                raise TracekitError(f"{option} is for {whose}, and this is the log of {SERVER_TITLES[name]}. {fix}")
