"""Bare keys, key-value operations, block accesses and prompts."""

from collections.abc import Iterator

import polars as pl

from ...core.accesses import OPERATION
from ...core.errors import ReadOptionError
from ...core.read_options import ReadOptions
from ..accounting import LineAccounting
from . import word_lookup as words
from .vocabulary import SCSI_READS, SCSI_WRITES

COUNT_LIMIT = 1 << 20
PAGE = 4096
SECTOR = 512
TRUE, FALSE = "(?i)^(?:true|t|yes|y|1)$", "(?i)^(?:false|f|no|n|0)$"
_SCSI = {f"{code:x}": op for op, codes in (("read", SCSI_READS), ("write", SCSI_WRITES)) for code in codes}


def scsi_operations(commands: pl.Series) -> pl.Series:
    """From their codes in hexadecimal."""

    def operation(code: pl.Expr) -> pl.Expr:
        plain = code.str.to_lowercase().str.replace("^(?:0x)?0*", "")
        return plain.replace_strict(_SCSI, default=None, return_dtype=OPERATION)

    return words.by_word(commands, operation)


def with_operation(rows: pl.DataFrame) -> pl.DataFrame:
    """From a SCSI command, or from columns of true and false."""
    if "command" in rows.columns:
        return rows.with_columns(operation="command", op=scsi_operations(rows["command"]))
    flags = {role.removeprefix("is "): pl.col(role) for role in ("is write", "is read") if role in rows.columns}
    if not flags:
        return rows
    said = [pl.when(flag.str.contains(TRUE)).then(pl.lit(word)) for word, flag in flags.items()]
    if len(flags) == 1:
        ((word, flag),) = flags.items()
        said.append(pl.when(flag.str.contains(FALSE)).then(pl.lit("read" if word == "write" else "write")))
    return rows.with_columns(operation=pl.coalesce(said))


def classified(rows: pl.DataFrame, options: ReadOptions, accounting: LineAccounting) -> pl.DataFrame:
    """With `op`, and without the records that are neither a request nor a change.

    A format that knows its own operations gives `op` beside the word.
    """
    if "operation" not in rows.columns or options.op_column == "none":
        return rows.drop("op", "ttl", strict=False)
    op = pl.col("op") if "op" in rows.columns else pl.lit(words.operations(rows["operation"], OPERATION))
    op = op.cast(OPERATION, strict=False)
    if options.methods is not None:
        named = pl.lit(words.is_named(rows["operation"], options.methods))
        op = pl.when(named).then(pl.lit("read", OPERATION)).when(op != "read").then(op)
    rows = rows.with_columns(op=op)
    return accounting.filter(rows, pl.col("op").is_null(), "operation")


def keyed(rows: pl.DataFrame, options: ReadOptions, accounting: LineAccounting) -> Iterator[pl.DataFrame]:
    rows = classified(rows, options, accounting)
    empty = pl.col("key") == "" if rows["key"].dtype == pl.String else pl.lit(False)
    rows = accounting.reject(rows, pl.col("key").is_null() | empty, "no key")
    if "value size" in rows.columns:
        rows = rows.with_columns(size="value size")
    if "size" in rows.columns:
        rows = rows.with_columns(size=_stated_size(rows))
    if "count" not in rows.columns:
        yield accounting.keep(rows)
        return
    rows = accounting.filter(rows.with_columns(pl.col("count").fill_null(1)), pl.col("count") == 0, "count of 0")
    yield from spelled_out(accounting.keep(rows), accounting, "requests")


def _stated_size(rows: pl.DataFrame) -> pl.Expr:
    size = pl.col("size")
    if "op" not in rows.columns:
        return size + pl.col("key size").fill_null(0) if "key size" in rows.columns else size
    # A get that missed logs a value of 0 bytes.
    missed = (pl.col("logged") != "hit").fill_null(False) if "logged" in rows.columns else pl.lit(False)
    if "key size" in rows.columns:
        missed, size = pl.lit(True), size + pl.col("key size").fill_null(0)
    gives_none = (pl.col("op") == "read") & (pl.col("size") == 0) & missed
    return pl.when(~gives_none & pl.col("op").is_in(["read", "write"])).then(size)


def pages(rows: pl.DataFrame, options: ReadOptions, accounting: LineAccounting) -> Iterator[pl.DataFrame]:
    def in_bytes(role: str, sectors: str, unit: str | int | None) -> pl.Expr:
        column, usual = (role, 1) if role in rows.columns else (sectors, SECTOR)
        return pl.col(column).cast(pl.Int128) * int(unit or usual)

    page = int(options.page_size or PAGE)
    if options.length_column == "none":
        rows = rows.with_columns(length=1)
    if not {"offset", "sector"} & set(rows.columns) or not {"length", "sectors"} & set(rows.columns):
        accounting.reject(rows, pl.lit(True), "no offset and length")
        return
    start, length = (
        in_bytes("offset", "sector", options.offset_unit),
        in_bytes("length", "sectors", options.length_unit),
    )
    rows = classified(rows, options, accounting)
    rows = accounting.reject(rows, start.is_null() | length.is_null(), "no offset and length")
    rows = accounting.filter(rows, length == 0, "no bytes")
    touched = ((start + length - 1) // page - start // page + 1).cast(pl.Int64, strict=False)
    repeats = pl.col("count").fill_null(1).clip(0, COUNT_LIMIT + 1) if "count" in rows.columns else pl.lit(1)
    rows = accounting.filter(rows, repeats == 0, "count of 0")
    count = touched.clip(0, COUNT_LIMIT + 1) * repeats
    rows = rows.with_columns(first=start // page, touched=touched, count=count, size=pl.lit(page, pl.Int64))
    volume = [pl.col(role).fill_null("") for role in ("machine", "volume", "inode") if role in rows.columns]
    number = pl.col("first") + pl.col("step") % pl.col("touched")
    for share in spelled_out(accounting.keep(rows), accounting, "pages"):
        yield share.with_columns(key=pl.concat_str(*volume, number, separator=":"))


def prompts(rows: pl.DataFrame, _: ReadOptions, accounting: LineAccounting) -> Iterator[pl.DataFrame]:
    ids = pl.col("ids")
    is_list = ids.str.contains(r'^\[(?:"(?:[^"\\]|\\.)*"|[^\[\]{}"])*\]$').fill_null(False)
    rows = accounting.reject(rows, ~is_list, "no list")
    rows = rows.with_columns(key=ids.str.extract_all(r'"(?:[^"\\]|\\.)*"|[^\s,\[\]]+')).drop("ids")
    rows = accounting.keep(accounting.filter(rows, pl.col("key").list.len() == 0, "no ids")).explode("key")
    key = pl.col("key").str.strip_prefix('"').str.strip_suffix('"')
    yield rows.with_columns(key, opens=pl.col("number").is_first_distinct())


def spelled_out(rows: pl.DataFrame, accounting: LineAccounting, what: str) -> Iterator[pl.DataFrame]:
    """Each row `count` times, numbered by `step`. A few can stand for millions, so they come a share at a time."""
    over = rows.filter(pl.col("count").is_null() | (pl.col("count") > COUNT_LIMIT))
    if over.height:
        raise ReadOptionError(
            f"{accounting.place(over['number'][0])}: the count is over the limit of {COUNT_LIMIT:,} {what}. "
            "Fix the line, or check --format."
        )
    for share in rows.with_columns(share=pl.col("count").cum_sum() // COUNT_LIMIT).partition_by("share"):
        yield share.with_columns(step=pl.int_ranges("count")).explode("step")
