"""Redis commands to accesses, by the table of their effects."""

import codecs
from functools import partial

import numpy as np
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
from ...schema.word_lookup import by_word, respelled
from .redis_commands import EFFECTS, MAIN_EFFECTS, main_effect

ARGUMENT = r'"(?:[^"\\]|\\.)*"'
_OPTION_FLAGS = {"NX": IF_ABSENT, "XX": IF_PRESENT, "GT": IF_LATER, "LT": IF_SOONER, "KEEPTTL": CHANGE}
_TTL_OPTION = r'"(?<unit>EX|PX)(?<at>AT)?" "(?<given>[0-9]+)"'
_MOST_OPTIONS = 6
_COUNTER_BYTES = 4
_ARGUMENTS, _FLAGS = pl.col("arguments"), pl.col("flags")
_KEPT = (*COLUMNS, *EDIT_COLUMNS, "number", "database")
# Most commands only read their first argument, and need no look at the others.
_PLAIN_READS = EFFECTS.filter(
    pl.col("operation").is_unique(), pl.col("last_key").is_null(), op="read", first_key=0, data_type="string"
)["operation"].to_list()


def accesses_of(commands: pl.DataFrame, *, all_effects: bool) -> pl.DataFrame:
    """A row for each key of each effect, from the `first` argument and the `more` that follow it in their quotes.

    Unless `all_effects` count, a command has its main one, as the `op` that it comes with.
    """
    is_plain = by_word(commands["operation"], lambda name: name.is_in(_PLAIN_READS))
    reads = commands.drop("more").filter(is_plain)
    reads = reads.with_columns(key="first", flags=main_effect(reads["operation"], "flags"))
    others = commands.filter(~is_plain).cast({"operation": pl.String})
    others = others.with_columns(arguments=_arguments(others["first"], others["more"])).drop("first", "more")
    effects = EFFECTS if all_effects else MAIN_EFFECTS.drop("op")
    others = others.drop(["op"] if all_effects else []).join(effects, "operation", maintain_order="left_right")
    parts = [reads, _by_key(others)] if others.height else [reads]
    parts = [part.select(name for name in _KEPT if name in part.columns) for part in parts]
    rows = _in_order(parts) if others.height else parts[0]
    prefix = by_word(rows["database"], lambda name: pl.when(name != "0").then(pl.format("[db {}] ", name)))
    key = pl.lit(_unescaped(rows["key"]))
    return rows.drop("database").with_columns(
        key=pl.concat_str(prefix, key, ignore_nulls=True) if prefix.count() else key
    )


def _in_order(parts: list[pl.DataFrame]) -> pl.DataFrame:
    rows = pl.concat(parts, how="diagonal", rechunk=True)
    return rows[np.argsort(rows["number"].to_numpy(), kind="stable")]


def _arguments(first: pl.Series, more: pl.Series) -> pl.Series:
    """Lists of words, out of their quotes but with their escapes."""
    inside = pl.select(pl.concat_str(first, pl.lit('"'), more).str.strip_suffix('"')).to_series()
    if not inside.str.contains('\\"', literal=True).any():
        return inside.str.split('" "')
    # No line has a line end in it.
    return (inside + '" "').str.replace_all(r'((?:[^"\\]|\\.)*)" "', "${1}\n").str.strip_suffix("\n").str.split("\n")


def _by_key(rows: pl.DataFrame) -> pl.DataFrame:
    """From a row for each effect of each command."""
    rows = rows.with_columns(count=_ARGUMENTS.list.len().cast(int))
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
    return rows.with_columns(
        key=words.gather(places),
        size=pl.when((pl.col("op") == "write") & ~appends).then(length),
        part=pl.when(appends & (length > 0)).then(length).when(is_counter).then(_COUNTER_BYTES).cast(pl.Int64),
    )


def _argument(place: pl.Expr | int) -> pl.Expr:
    return _ARGUMENTS.list.get(place, null_on_oob=True)


def _with_options(rows: pl.DataFrame) -> pl.DataFrame:
    """They are in capitals, each in its quotes."""
    start = pl.col("options").fill_null(pl.col("count"))
    written = rows.select(_ARGUMENTS.list.slice(start, _MOST_OPTIONS).list.join('" "')).to_series()
    options = respelled(written, lambda words: '"' + words.str.to_uppercase() + '"')
    given = by_word(options, _option_flags)
    rows = rows.with_columns(
        _FLAGS | pl.when(pl.col("op") != "read").then(given).otherwise(0).cast(pl.UInt16), options=options
    )
    needs = rows["needs"].drop_nulls().unique()
    is_met = ((pl.col("needs") == need) & by_word(options, partial(_has, need)) for need in needs)
    return rows.filter(pl.any_horizontal(pl.col("needs").is_null(), *is_met))


def _option_flags(options: pl.Expr) -> pl.Expr:
    return pl.sum_horizontal(options.str.contains(f'"{word}"') * flag for word, flag in _OPTION_FLAGS.items())


def _has(pattern: str, words: pl.Expr) -> pl.Expr:
    return words.str.contains(pattern)


def _with_ttls(rows: pl.DataFrame) -> pl.DataFrame:
    """A TTL of 0 is none. An expiry time that has passed deletes the key."""
    option = by_word(rows["options"], lambda words: words.str.extract_groups(_TTL_OPTION))
    rows = rows.with_columns(option.struct.unnest())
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
    leading = pl.when(pl.col("operation") == "ZADD").then(_ARGUMENTS.list.slice(1, _MOST_OPTIONS).list.join('"'))
    options = leading.str.to_uppercase().str.extract(r'^(?:(?:NX|XX|GT|LT|CH|INCR)")*', 0).fill_null("")
    has_words = edit.is_in(["add", "remove"]) & (pl.col("data_type") != "string")
    first = pl.when(has_words).then(start + options.str.count_matches('"')).otherwise("count")
    word = pl.element()
    signed = pl.when(word.str.contains("^-?[0-9]{1,18}$")).then(-_length(word)).otherwise(_length(word))
    number = pl.when(start > 0).then(_argument(start)).cast(pl.Int32, strict=False)
    return rows.with_columns(
        _FLAGS | (options.str.contains("XX", literal=True) * IF_PRESENT).cast(pl.UInt16),
        hashes=_ARGUMENTS.list.slice(first).list.eval(word.hash()),
        lengths=_ARGUMENTS.list.slice(first).list.eval(signed),
        start=number,
        stop=pl.when(edit == "pop").then(number.fill_null(1)).otherwise(_argument(2).cast(pl.Int32, strict=False)),
    )


def _length(word: pl.Expr) -> pl.Expr:
    return word.str.replace_all(r"\\x..|\\.", "_").str.len_bytes().cast(pl.Int64)


def _lengths(words: pl.Series) -> pl.Expr:
    return pl.lit(words.to_frame().select(_length(pl.first())).to_series())


def _unescaped(keys: pl.Series) -> pl.Series:
    escaped = keys.filter(keys.str.contains("\\", literal=True)).unique()
    escaped = escaped.filter(escaped.str.contains(r'^(?:[^\\]|\\[\\"nrtab]|\\x[0-9a-fA-F]{2})*$'))
    plain = [as_text(codecs.decode(key.encode(), "unicode_escape").encode("latin-1")) for key in escaped]
    return keys.replace(escaped, plain) if plain else keys
