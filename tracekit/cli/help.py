"""Groups the commands and their options in `--help`."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

from typer.core import TyperArgument, TyperGroup

from ..core.read_options import RawLogOptions
from .coercion import LateCoercion, PlainHelpFlag

_MAIN = "Main options"
_OPTIONS = {
    _MAIN: "",
    "Output": "output file report figures metric as_json force",
    "Time, expiry and sizes": "ttl writes rate object_size start block_tokens token_bytes",
    "Running": "seed runs warmup limit jobs scheduler plugins",
    "Reading a raw log": "",
    "Fields of a table or of JSON": (
        "key_column time_column size_column op_column status_column host_column cache_status_column meaning "
        "time_unit date_format decimal_mark delimiter header"
    ),
    "Block traces, prompts and view counts": (
        "page_size offset_column length_column volume_column offset_unit length_unit chain_ids views_column views "
        "samples_per_week"
    ),
    "Help": "help",
}
_GROUP_OF = dict.fromkeys((each.name for each in fields(RawLogOptions)), "Reading a raw log")
_GROUP_OF |= {name: group for group, names in _OPTIONS.items() for name in names.split()}
_PLACES = {"policies": -1, "policy": -1, "read_seed": 1, "force": 1}
"""In their groups, where the others have 0."""
_COMMANDS = {
    "From a log to a report": "ingest replay report",
    "For a running or a planned cache": "advise record size",
    "For a study": "analyze compare misses regret reproduce",
    "Traces and policies": "synth info export policies",
}


class GroupedOptions(LateCoercion):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [*(name for name, _ in self._arguments()), "[OPTIONS]"]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        rows = {"Arguments": self._arguments()} | {group: list[tuple[str, str]]() for group in _OPTIONS}
        options = [each for each in self.get_params(ctx) if not isinstance(each, TyperArgument)]
        reads_logs = any(each.name == "log_format" for each in options)
        for each in sorted(options, key=lambda each: _PLACES.get(each.name or "", 0)):
            group = _MAIN if each.name == "format" and not reads_logs else _GROUP_OF.get(each.name or "", _MAIN)
            rows[group].extend(filter(None, [each.get_help_record(ctx)]))
        _write(formatter, rows)

    def _arguments(self) -> list[tuple[str, str]]:
        """Typer would add their Python types."""
        return [(each.metavar or "", each.help or "") for each in self.params if isinstance(each, TyperArgument)]


class GroupedCommands(PlainHelpFlag, TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        def rows(names: Iterable[str]) -> list[tuple[str, str]]:
            return [(name, self.commands[name].get_short_help_str(200)) for name in names if name in self.commands]

        listed = {group: names.split() for group, names in _COMMANDS.items()}
        listed["Commands"] = [name for name in self.commands if not any(name in each for each in listed.values())]
        _write(formatter, {group: rows(names) for group, names in listed.items()})


def _write(formatter: Any, groups: Mapping[str, list[tuple[str, str]]]) -> None:
    for title, rows in groups.items():
        if rows:
            with formatter.section(title):
                formatter.write_dl(rows, col_max=26)
