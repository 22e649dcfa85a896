"""What Redis's MONITOR prints: `time [database client] "COMMAND" "argument" ...`."""

from collections.abc import Iterator

import polars as pl

from ...contract import Format, InputPreview, LineAccounting, fields, looks_like
from ...io.text import without_blanks
from ...schema.notices import reject_lines
from ...schema.operations import classified
from ...schema.times import TimeParser
from .connections import ConnectionNumbers
from .redis_accesses import ARGUMENT, accesses_of
from .redis_commands import EFFECTS, FLUSHES, SCRIPTS, WITHOUT_EFFECT

_START = r'^\+?(?P<time>[0-9]{1,12}\.[0-9]+) (?:\[(?P<database>[0-9]+) (?P<client>[^"]*)\] )?"(?P<operation>[^" ]+)"'
# Without the database and the client, only a line of nothing but quoted words is sure to be one.
_MONITOR = (
    rf'^\+?[0-9]{{1,12}}\.[0-9]+ (?:\[[0-9]+ [^"]*\] "[A-Za-z][^" ]*"(?: "|$)|"[A-Za-z][\w.|-]*"(?: {ARGUMENT})*$)'
)
_MAIN_EFFECTS = EFFECTS.filter(pl.col("needs").is_null() | (pl.len().over("operation") == 1))
_MAIN_EFFECTS = _MAIN_EFFECTS.unique("operation", keep="first", maintain_order=True)
_KNOWN = [*_MAIN_EFFECTS["operation"], *SCRIPTS, *FLUSHES, *WITHOUT_EFFECT]
_UNSIZED = EFFECTS.filter(data_type="other")["operation"].to_list()


def _read(preview: InputPreview, accounting: LineAccounting) -> Iterator[pl.DataFrame]:
    names = {"key": "first argument", "time": "timestamp", "size": "length of a stored value", "operation": "command"}
    accounting.describe("key-value", names)
    connections = ConnectionNumbers()
    for lines in preview.read(accounting, may_be_long=_START):
        rows = _commands(lines, accounting)
        _count_names(rows["operation"], accounting)
        # A script's commands belong to the client that has just called it.
        clients = rows["client"].replace("lua", None).forward_fill()
        rows = rows.with_columns(connections.of(clients)).drop("client")
        rows = rows.join(_MAIN_EFFECTS, "operation", "left", maintain_order="left")
        rows = accounting.filter(rows, pl.col("op").is_null(), "operation")
        rows = accounting.reject(rows, pl.col("arguments") == "", "no key")
        rows = accounting.keep(classified(rows, preview.options, accounting))
        if preview.options.methods is None and preview.options.op_column is None:
            rows = rows.drop(EFFECTS.columns[1:]).join(EFFECTS, "operation", maintain_order="left_right")
        elif "op" not in rows.columns:
            rows = rows.with_columns(op=pl.lit("read", EFFECTS["op"].dtype))
        if rows.height:
            yield accesses_of(rows.with_columns(TimeParser().read(rows["time"])))


def _commands(lines: pl.DataFrame, accounting: LineAccounting) -> pl.DataFrame:
    lines = accounting.skip(without_blanks(lines, accounting), pl.col("line").is_in(["OK", "+OK"]), "header")
    # A group that ran over the values would be far slower.
    arguments = pl.when(pl.col("operation").is_not_null()).then(pl.lit(lines["line"].str.replace(_START, "")))
    rows = fields(lines, _START).with_columns(arguments=arguments)
    is_command = rows["arguments"].str.contains(f"^(?: {ARGUMENT})*$").fill_null(False)
    reject_lines(lines.filter(~is_command), accounting, "not a MONITOR line")
    return rows.filter(is_command).with_columns(pl.col("operation").str.to_uppercase())


def _count_names(names: pl.Series, accounting: LineAccounting) -> None:
    counts = dict(names.value_counts().iter_rows())
    accounting.commands |= counts.keys() & _KNOWN
    flushes = sum(counts.get(name, 0) for name in FLUSHES)
    accounting.tally(
        "{:,} FLUSHALL, FLUSHDB or SWAPDB <command is|commands are> left out, so the replayed cache stays warm.",
        flushes,
    )
    kinds = {
        "These commands are not known, and are left out: {}.": counts.keys() - _KNOWN,
        "The log has scripts: {}. What they did is read from the commands that they ran.": counts.keys() & SCRIPTS,
        "The log does not show the size of what these commands store: {}.": counts.keys() & _UNSIZED,
    }
    for template, found in kinds.items():
        accounting.tally_names(template, {name: counts[name] for name in found})


FORMAT = Format("redis", looks_like(_MONITOR), _read, frozenset({"methods", "encoding"}))
