"""HTTP requests: the filters, the key and the object's size, whatever the log's record syntax."""

import polars as pl

from ...core.read_options import ReadOptions
from ..accounting import LineAccounting
from . import word_lookup as words
from .roles import FieldRoles

ORIGIN = r"^[A-Za-z][A-Za-z0-9+.-]*://[^/?#]*"
ADDRESS = (
    r"^(?:[0-9]{1,3}(?:\.[0-9]{1,3}){3}(?::[0-9]+)?|\[?[0-9A-Fa-f]*:[0-9A-Fa-f]*:[0-9A-Fa-f:.]*(?:\]:[0-9]+|\])?)$"
)
_STRIPPED = (
    "{:,} URLs end in a bare ?, as Squid logs them without their queries, so different objects count as one and "
    "hit rates come out too high. Set `strip_query_terms off` in squid.conf."
)


def split_request(rows: pl.DataFrame) -> pl.DataFrame:
    """A request line gives whichever of the method and the target has no field of its own."""
    if "request" not in rows.columns:
        return rows
    parts = pl.col("request").str.splitn(" ", 2)
    target = parts.struct[1].str.replace(r"(?:^| )HTTP/[0-9.]* *$", "").str.strip_chars(" ")
    found = {"method": parts.struct[0], "target": target}
    absent = {role: found[role] for role in found if role not in rows.columns}
    return rows.lazy().with_columns(**absent).drop("request").collect()


def accesses(rows: pl.DataFrame, plan: FieldRoles, options: ReadOptions, accounting: LineAccounting) -> pl.DataFrame:
    rows = _wanted(rows, options, accounting)
    target = pl.col("key" if "key" in rows.columns else "target")
    rows = accounting.filter(rows, target.is_null() | (target == ""), "no target")
    if "query" in rows.columns:
        query = pl.col("query").str.strip_prefix("?")
        lacking = ~query.is_in(["", "-"]) & ~target.str.contains("?", literal=True)
        target = pl.when(lacking).then(target + "?" + query).otherwise(target)
    if options.strip_query:
        target = target.str.splitn("?", 2).struct[0]
    rows = rows.with_columns(target=target)
    if plan.fields.get("cache status") == "result code":
        accounting.tally(_STRIPPED, int(rows["target"].str.ends_with("?").sum()))
    key = _key(rows, as_logged=plan.urls_as_logged or "key" in rows.columns)
    return accounting.keep(rows.with_columns(key=key, **_sizes(rows)))


def _wanted(rows: pl.DataFrame, options: ReadOptions, accounting: LineAccounting) -> pl.DataFrame:
    complaint = "--statuses takes codes such as 200,404 or 2xx, or all."
    statuses = words.listed("2xx,304" if options.statuses is None else options.statuses, r"[0-9][0-9X]{2}", complaint)
    for role, option in (("method", options.op_column), ("status", options.status_column)):
        if role not in rows.columns and option != "none":
            accounting.note(f"Requests that log no {role} are not filtered by it.")
    if "status" in rows.columns:
        rows = rows.with_columns(words.as_words(rows["status"]))
        unreadable = words.by_word(rows["status"], lambda word: _code(word).is_null())
        rows = accounting.reject(rows, pl.lit(unreadable), "unreadable status")
    unwanted = {}
    if "method" in rows.columns:
        rows = rows.with_columns(words.as_words(rows["method"]))
        if options.op_column != "none":
            unwanted["method"] = ~words.is_named(rows["method"], "GET" if options.methods is None else options.methods)
    if "status" in rows.columns and statuses is not None and options.status_column != "none":
        pattern = f"^(?:{'|'.join(statuses).replace('X', '.')})$"
        is_wanted = words.by_word(rows["status"], lambda word: _code(word).str.contains(pattern))
        unwanted["status"] = ~is_wanted.fill_null(False)
    return accounting.filter_by_first(rows, unwanted)


def _code(status: pl.Expr) -> pl.Expr:
    return status.str.extract(r"^\s*(-|[0-9]{1,3}|)(?:\.0|\s.*)?$")


def _key(rows: pl.DataFrame, *, as_logged: bool) -> pl.Series:
    """Host, path and query. A whole URL names its own host."""
    target = pl.col("target")
    origin = None if rows["target"].str.starts_with("/").all() else rows["target"].str.extract(ORIGIN, 0)
    host = rows["host"] if "host" in rows.columns else rows["target"].clear(rows.height)
    if as_logged:
        if origin is None and not host.count():
            return rows["target"]
        host = words.by_word(host, lambda word: word.replace("-", None))
        before = pl.lit(host) if origin is None else pl.when(pl.lit(origin).is_null()).then(pl.lit(host))
        return rows.select(pl.concat_str(before, target, ignore_nulls=True)).to_series()
    if origin is not None:
        host, target = origin.fill_null(host.cast(pl.String)), target.str.replace(ORIGIN, "")
    elif not host.count():
        return rows["target"]
    site = pl.lit(words.by_word(host, _site))
    joined = pl.when(target.str.starts_with("/")).then(site + target).otherwise(site + "/" + target)
    return rows.select(joined.fill_null(target)).to_series()


def _site(host: pl.Expr) -> pl.Expr:
    """Without a scheme, a user or a default port. Caddy gives a header as a list."""
    bare = host.str.to_lowercase().str.replace_all(r'^\["|"\]$|^[a-z][a-z0-9+.-]*://(?:.*@)?|:(?:80|443)$', "")
    return pl.when(~bare.is_in(["", "-"])).then(bare)


def _sizes(rows: pl.DataFrame) -> dict[str, pl.Expr]:
    def known(*roles: str) -> pl.Expr:
        return pl.coalesce(*(role for role in roles if role in rows.columns), pl.lit(None, pl.Int64))

    def is_one_of(role: str, *values: str) -> pl.Expr:
        if role not in rows.columns:
            return pl.lit(False)
        plain = _code if role == "status" else lambda word: word
        return pl.lit(words.by_word(rows[role], lambda word: plain(word).is_in(values)).fill_null(False))

    stated, answered = known("object size", "content range"), known("body size", "bytes sent")
    body = pl.when((answered > 0) & ~is_one_of("status", "304") & ~is_one_of("method", "HEAD", "head")).then(answered)
    partial = is_one_of("status", "206")
    size = pl.coalesce(pl.when(stated > 0).then(stated), pl.when(~partial).then(body))
    return {"size": size, "part": pl.when(partial).then(body)}
