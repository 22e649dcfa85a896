"""What Redis's MONITOR prints: `time [database client] "COMMAND" "argument" ...`."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl

from ...contract import Format, InputPreview, LineAccounting, fields, looks_like
from ...io.blocks import Scan
from ...io.read_ahead import in_parallel
from ...io.text import without_blanks
from ...records.block_reader import BlockReader
from ...schema.notices import reject_lines
from ...schema.operations import classified
from ...schema.times import TimeParser
from ...schema.word_lookup import distinct_words, respelled
from .connections import ConnectionNumbers
from .redis_accesses import ARGUMENT, accesses_of
from .redis_commands import EFFECTS, FLUSHES, MAIN_EFFECTS, SCRIPTS, WITHOUT_EFFECT, main_effect

_START = r'^\+?(?P<time>[0-9]{1,12}\.[0-9]+) (?:\[(?P<database>[0-9]+) (?P<client>[^"]*?)\] )?"(?P<operation>[^" ]+)"'
# Without the database and the client, only a line of nothing but quoted words is sure to be one.
_MONITOR = (
    rf'^\+?[0-9]{{1,12}}\.[0-9]+ (?:\[[0-9]+ [^"]*\] "[A-Za-z][^" ]*"(?: "|$)|"[A-Za-z][\w.|-]*"(?: {ARGUMENT})*$)'
)
_FIRST, _MORE = r' "(?P<first>(?:[^"\\]|\\.)*)"', f"(?: {ARGUMENT})*"
_SCAN = Scan(_START + f"(?:{_FIRST})?(?P<more>{_MORE})$")
_KNOWN = [*MAIN_EFFECTS["operation"], *SCRIPTS, *FLUSHES, *WITHOUT_EFFECT]
_UNSIZED = EFFECTS.filter(data_type="other")["operation"].to_list()


def _read(preview: InputPreview, accounting: LineAccounting) -> Iterator[pl.DataFrame]:
    names = {"key": "first argument", "time": "timestamp", "size": "length of a stored value", "operation": "command"}
    accounting.describe("key-value", names)
    all_effects = preview.options.methods is None and preview.options.op_column is None

    def accesses(rows: pl.DataFrame) -> pl.DataFrame:
        times = TimeParser().read_many(rows["time"], preview.run.volume)
        return accesses_of(rows.with_columns(times), all_effects=all_effects)

    return in_parallel(accesses, filter(len, _kept_commands(preview, accounting)), spare=0)


def _kept_commands(preview: InputPreview, accounting: LineAccounting) -> Iterator[pl.DataFrame]:
    connections, latest = ConnectionNumbers(), 0
    for rows in BlockReader(preview, accounting, partial(_commands, accounting), _SCAN).read_all(_START):
        if rows.is_empty():
            continue
        operations = respelled(rows["operation"], lambda word: word.str.to_uppercase())
        _count_names(operations, accounting)
        # A script's commands belong to the client that has just called it.
        numbers = connections.of(rows["client"], nobody="lua").forward_fill().fill_null(latest)
        latest = numbers[-1]
        rows = rows.drop("client").with_columns(operations, numbers, op=main_effect(operations, "op"))
        rows = accounting.filter(rows, pl.col("op").is_null(), "operation")
        rows = accounting.reject(rows, pl.col("first").is_null(), "no key")
        rows = accounting.keep(classified(rows, preview.options, accounting))
        yield rows if "op" in rows.columns else rows.with_columns(op=pl.lit("read", EFFECTS["op"].dtype))


def _commands(accounting: LineAccounting, lines: pl.DataFrame) -> pl.DataFrame:
    lines = accounting.skip(without_blanks(lines, accounting), pl.col("line").is_in(["OK", "+OK"]), "header")
    # A group that ran over the values would be far slower.
    start = f"{_START}(?:{_FIRST})?"
    more = pl.when(pl.col("operation").is_not_null()).then(pl.lit(lines["line"].str.replace(start, "")))
    rows = fields(lines, start).with_columns(more=more)
    is_command = rows["more"].str.contains(f"^{_MORE}$").fill_null(False)
    reject_lines(lines.filter(~is_command), accounting, "not a MONITOR line")
    return rows.filter(is_command)


def _count_names(names: pl.Series, accounting: LineAccounting) -> None:
    distinct, places = distinct_words(names)
    counts = {name: int(count) for name, count in zip(distinct, np.bincount(places.to_numpy()), strict=False) if count}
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


FORMAT = Format("redis", looks_like(_MONITOR), _read, frozenset({"methods", "encoding"}), joins=False)
