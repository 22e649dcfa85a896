"""Redis commands to accesses, by the table of their effects."""

import codecs

import polars as pl

from ....core.accesses import (
    ANSWERED,
    CHANGE,
    COLUMNS,
    EDIT_COLUMNS,
    IF_ABSENT,
    IF_LATER,
    IF_PRESENT,
    IF_SOONER,
    OPERATION,
)
from ...io.text import as_text

ARGUMENT = r'"(?:[^"\\]|\\.)*"'
_OPTION_FLAGS = {"NX": IF_ABSENT, "XX": IF_PRESENT, "GT": IF_LATER, "LT": IF_SOONER, "KEEPTTL": CHANGE}
_MOST_OPTIONS = 6
_COUNTER_BYTES = 4
_ARGUMENTS, _FLAGS, _OPTIONS = pl.col("arguments"), pl.col("flags"), pl.col("options")


def accesses_of(rows: pl.DataFrame) -> pl.DataFrame:
    """From a row for each effect of each command, whose `arguments` are still quoted, to one for each key."""
    rows = rows.with_columns(_ARGUMENTS.str.extract_all(ARGUMENT)).with_columns(count=_ARGUMENTS.list.len().cast(int))
    rows = _with_options(rows)
    rows = _with_edits(_with_ttls(rows))
    # The words are laid end to end, so that a command of many keys is not copied for each.
    words = rows["arguments"].explode()
    rows = rows.with_columns(offset=pl.col("count").cum_sum() - pl.col("count"), place=_key_places())
    rows = rows.drop("arguments").filter(pl.col("place").list.len() > 0).explode("place")
    places = rows["offset"] + rows["place"]
    has_value = rows["place"] + rows["value"] < rows["count"]
    length = _lengths(words.gather((places + rows["value"]).set(~has_value.fill_null(False), None)))
    is_counter = (pl.col("data_type") == "string") & (_FLAGS & ANSWERED > 0)
    appends = (pl.col("data_type") == "string") & (pl.col("edit") == "add")
    database = pl.when(pl.col("database") != "0").then(pl.format("[db {}] ", "database"))
    rows = rows.with_columns(
        key=pl.concat_str(database, pl.lit(_unescaped(_bare(words.gather(places)))), ignore_nulls=True),
        size=pl.when((pl.col("op") == "write") & ~appends).then(length),
        part=pl.when(appends & (length > 0)).then(length).when(is_counter).then(_COUNTER_BYTES).cast(pl.Int64),
    )
    return rows.select(name for name in (*COLUMNS, *EDIT_COLUMNS, "number") if name in rows.columns)


def _argument(place: pl.Expr | int) -> pl.Expr:
    return _ARGUMENTS.list.get(place, null_on_oob=True).str.strip_chars('"')


def _with_options(rows: pl.DataFrame) -> pl.DataFrame:
    start = pl.col("options").fill_null(pl.col("count"))
    rows = rows.with_columns(options=_ARGUMENTS.list.slice(start, _MOST_OPTIONS).list.join(" ").str.to_uppercase())
    rows = rows.filter(pl.col("needs").is_null() | _OPTIONS.str.contains(pl.col("needs")))
    given = (_OPTIONS.str.contains(f'"{word}"', literal=True) * flag for word, flag in _OPTION_FLAGS.items())
    return rows.with_columns(_FLAGS | pl.when(pl.col("op") != "read").then(sum(given)).otherwise(0).cast(pl.UInt16))


def _with_ttls(rows: pl.DataFrame) -> pl.DataFrame:
    """A TTL of 0 is none. An expiry time that has passed deletes the key."""
    option = _OPTIONS.str.extract_groups(r'"(?<unit>EX|PX)(?<at>AT)?" "(?<number>[0-9]+)"').struct.unnest()
    rows = rows.with_columns(rows.select(option).rename({"number": "given"}))
    follows, has_option = pl.col("ttl_unit").is_not_null(), pl.col("unit").is_not_null()
    number = pl.when(follows).then(_argument(1)).otherwise("given").cast(pl.Float64, strict=False)
    unit = pl.when(follows).then("ttl_unit").when(pl.col("unit") == "PX").then(0.001).otherwise(1)
    is_time = pl.col("ttl_is_time") | pl.col("at").is_not_null()
    since = pl.when(is_time).then(pl.col("time") + pl.col("nanos").fill_null(0) / 1e9).otherwise(0)
    rows = rows.with_columns(ttl=(number * unit - since).round(6))
    ttl, op = pl.col("ttl"), pl.col("op")
    # The server refuses these, and logs them all the same.
    is_refused = (follows | has_option) & ~ttl.is_finite().fill_null(False)
    is_refused |= ((op == "write") & (pl.col("data_type") == "string") & ~is_time & (ttl <= 0)).fill_null(False)
    has_passed = (ttl <= 0) & (is_time | (op == "expire"))
    return rows.filter((op == "read") | ~is_refused).with_columns(
        op=pl.when(has_passed & (op != "read")).then(pl.lit("delete", OPERATION)).otherwise(op),
        ttl=pl.when((op != "read") & (ttl > 0)).then(ttl).when((op == "expire") & ttl.is_null()).then(0.0),
    )


def _key_places() -> pl.Expr:
    first, count, last = pl.col("first_key"), pl.col("count"), pl.col("last_key")
    stated = _argument((first - 1).clip(0)).cast(pl.Int32, strict=False).fill_null(0)
    end = pl.when("counted").then(first + stated).when(last < 0).then(count + last + 1)
    return pl.int_ranges(first, pl.min_horizontal(end.otherwise(last.fill_null(first) + 1), count), "key_step")


def _with_edits(rows: pl.DataFrame) -> pl.DataFrame:
    if not rows["data_type"].is_in(["hash", "list", "set", "sorted set"]).any():
        return rows
    edit, start = pl.col("edit"), pl.col("words")
    leading = pl.when(pl.col("operation") == "ZADD").then(_ARGUMENTS.list.slice(1, _MOST_OPTIONS).list.join(" "))
    options = leading.str.to_uppercase().str.extract(r'^(?:"(?:NX|XX|GT|LT|CH|INCR)" )*', 0).fill_null("")
    has_words = edit.is_in(["add", "remove"]) & (pl.col("data_type") != "string")
    first = pl.when(has_words).then(start + options.str.count_matches(" ")).otherwise("count")
    word = pl.element()
    signed = pl.when(word.str.contains(r'^"-?[0-9]{1,18}"$')).then(-_length(word)).otherwise(_length(word))
    number = pl.when(start > 0).then(_argument(start)).cast(pl.Int32, strict=False)
    return rows.with_columns(
        _FLAGS | (options.str.contains('"XX"', literal=True) * IF_PRESENT).cast(pl.UInt16),
        hashes=_ARGUMENTS.list.slice(first).list.eval(word.hash()),
        lengths=_ARGUMENTS.list.slice(first).list.eval(signed),
        start=number,
        stop=pl.when(edit == "pop").then(number.fill_null(1)).otherwise(_argument(2).cast(pl.Int32, strict=False)),
    )


def _length(word: pl.Expr) -> pl.Expr:
    return word.str.replace_all(r"\\x..|\\.", "_").str.len_bytes().cast(pl.Int64) - 2


def _lengths(words: pl.Series) -> pl.Expr:
    return pl.lit(words.to_frame().select(_length(pl.first())).to_series())


def _bare(words: pl.Series) -> pl.Series:
    return words.str.strip_prefix('"').str.strip_suffix('"')


def _unescaped(keys: pl.Series) -> pl.Series:
    is_valid = keys.str.contains(r'^(?:[^\\]|\\[\\"nrtab]|\\x[0-9a-fA-F]{2})*$')
    escaped = keys.filter(keys.str.contains(r"\\") & is_valid).unique()
    plain = [as_text(codecs.decode(key.encode(), "unicode_escape").encode("latin-1")) for key in escaped]
    return keys.replace(escaped, plain) if plain else keys
