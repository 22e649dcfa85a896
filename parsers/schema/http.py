"""HTTP requests: the filters, the key and the object's size, whatever the log's record syntax."""

import re
from collections.abc import Callable

import polars as pl

from ...core.read_options import ReadOptions
from ..accounting import LineAccounting
from . import spellings
from . import word_lookup as words
from .roles import FieldRoles
from .vocabulary import CUT_SHORT

ORIGIN = f"^{spellings.SCHEME}[^/?#]*"
_NO_HOST = spellings.whole(
    spellings.any_of(spellings.ADDRESS, spellings.REQUEST_ID, spellings.CACHE_STATUS, "[0-9.]+", r".*[^\w.:-].*")
)
_HOSTLESS = (
    "{:,} <request has|requests have> an address, or something else that is no host name, for a host. "
    "<Its key is its path|Their keys are their paths>."
)
_STRIPPED = (
    "{:,} <URL ends|URLs end> in a bare ?, as Squid logs them without their queries, so different objects count as "
    "one and hit rates come out too high. Set `strip_query_terms off` in squid.conf."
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
    if options.strip_query:
        target = target.str.splitn("?", 2).struct[0]
    elif "query" in rows.columns:
        target = pl.lit(_with_queries(rows.select(target).to_series(), rows["query"]))
    rows = rows.with_columns(target=target)
    if plan.fields.get("cache status") == "result code":
        accounting.tally(_STRIPPED, int(rows["target"].str.ends_with("?").sum()))
    if "host" in rows.columns and "key" not in rows.columns and options.host_column != "none":
        hostless = rows["target"].filter(rows["host"].is_null()) if rows["host"].has_nulls() else rows["target"].clear()
        accounting.url_forms.update(hosted=rows["host"].count(), path=int(hostless.str.starts_with("/").sum()))
    if options.host_column == "none" and "key" not in rows.columns:
        rows = rows.drop("host", strict=False).with_columns(target=path_of(pl.col("target"), ORIGIN))
    elif plan.host_guessed and "host" in rows.columns:
        rows = _with_host_names_only(rows, accounting)
    if {"logged", "status"} <= set(rows.columns) and _statuses(options) != ReadOptions.usual_statuses:
        codes = words.by_word(rows["status"], lambda word: _code(word).cast(pl.UInt16, strict=False))
        rows = rows.with_columns(http_status=codes)
    key = _key(rows, accounting, as_logged=plan.urls_as_logged or "key" in rows.columns)
    return accounting.keep(rows.with_columns(key=key, **_sizes(rows, plan)))


def _with_queries(targets: pl.Series, queries: pl.Series) -> pl.Series:
    places = (queries != "-").arg_true()
    target, query = targets.gather(places), queries.gather(places).cast(pl.String).str.strip_prefix("?")
    lacking = (query != "") & (query != "-") & ~target.str.contains("?", literal=True)
    whole = pl.select(pl.format("{}?{}", pl.lit(target.filter(lacking)), pl.lit(query.filter(lacking)))).to_series()
    return targets.clone().scatter(places.filter(lacking), whole) if lacking.any() else targets


def path_of(url: pl.Expr, origin: str) -> pl.Expr:
    return pl.when(url.str.contains(origin)).then(url.str.replace(f"{origin}/?", "/")).otherwise(url)


def _with_host_names_only(rows: pl.DataFrame, accounting: LineAccounting) -> pl.DataFrame:
    host = words.as_words(rows["host"])
    is_other = words.by_word(host, lambda word: word.str.strip_chars('[]"').str.contains(_NO_HOST)).fill_null(False)
    accounting.tally(_HOSTLESS, int(is_other.sum()))
    return rows.with_columns(host=pl.when(pl.lit(~is_other)).then(pl.lit(host)) if is_other.any() else host)


def _wanted(rows: pl.DataFrame, options: ReadOptions, accounting: LineAccounting) -> pl.DataFrame:
    complaint = "--statuses takes codes such as 200,404 or 2xx, or all."
    statuses = words.listed(_statuses(options), r"[0-9][0-9X]{2}", complaint)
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
            methods = options.usual_methods if options.methods is None else options.methods
            unwanted["method"] = ~words.is_named(rows["method"], methods)
    if "status" in rows.columns and statuses is not None and options.status_column != "none":
        pattern = f"^(?:{'|'.join(statuses).replace('X', '.')})$"
        is_wanted = words.by_word(rows["status"], lambda word: _code(word).str.contains(pattern))
        unwanted["status"] = ~is_wanted.fill_null(False)
    return accounting.filter_by_first(rows, unwanted)


def _statuses(options: ReadOptions) -> str:
    return options.usual_statuses if options.statuses is None else options.statuses


def _code(status: pl.Expr) -> pl.Expr:
    return status.str.extract(r"^\s*(-1?|[0-9]{1,3}|)(?:\.0|\s.*)?$")


def _key(rows: pl.DataFrame, accounting: LineAccounting, *, as_logged: bool) -> pl.Series:
    """Host, path and query. A whole URL names its own host."""
    target, paths = pl.col("target"), int(rows["target"].str.starts_with("/").sum())
    origin = None if paths == rows.height else rows["target"].str.extract(ORIGIN, 0)
    host = rows["host"] if "host" in rows.columns else rows["target"].clear(rows.height)
    if not {"key", "host"} & set(rows.columns):
        accounting.url_forms.update(path=paths, url=0 if origin is None else origin.count())
    if as_logged:
        if not host.count():
            return rows["target"]
        before = pl.lit(words.by_word(host, lambda word: word.replace("-", None)))
        if origin is not None:  # It must get the key that its path would.
            is_url = pl.lit(origin).is_not_null()
            target = (
                pl.when(is_url & before.is_not_null()).then(target.str.replace(spellings.SCHEME, "")).otherwise(target)
            )
            before = pl.when(~is_url).then(before)
        return rows.select(before.fill_null("") + target).to_series()
    if origin is not None:
        host, target = origin.fill_null(host.cast(pl.String)), target.str.replace(ORIGIN, "")
    elif not host.count():
        return rows["target"]
    site = pl.lit(words.by_word(host, _site))
    if origin is None:
        return rows.select((site + target).fill_null(target)).to_series()
    joined = pl.when(target.str.starts_with("/")).then(site + target).otherwise(site + "/" + target)
    return rows.select(joined.fill_null(target)).to_series()


def _site(host: pl.Expr) -> pl.Expr:
    """Without a scheme, a user or a default port. Caddy gives a header as a list."""
    bare = host.str.to_lowercase().str.replace_all(r'^\["|"\]$|^[a-z][a-z0-9+.-]*://(?:.*@)?|:(?:80|443)$', "")
    return pl.when(~bare.is_in(["", "-"])).then(bare)


def _sizes(rows: pl.DataFrame, plan: FieldRoles) -> dict[str, pl.Expr]:
    def known(*roles: str) -> pl.Expr:
        return pl.coalesce(*(role for role in roles if role in rows.columns), pl.lit(None, pl.Int64))

    def holds(role: str, test: Callable[[pl.Expr], pl.Expr]) -> pl.Expr:
        return pl.lit(words.by_word(rows[role], test).fill_null(False) if role in rows.columns else False)

    stated, answered = known("content range", "object size"), known("body size", "bytes sent")
    has_no_body = holds("status", lambda word: _code(word) == "304") | holds(
        "method", lambda word: word.is_in(["HEAD", "head"])
    )
    body = pl.when((answered > 0) & ~has_no_body).then(answered)
    cut_short = holds("completion", lambda word: word != "OK")
    for role in ("ending", "cache status"):
        cut_short |= holds(role, lambda word: word.str.contains(CUT_SHORT))
    if re.search("(?i)content.?len", plan.fields.get("body size", "")):  # A header tells what was meant to be sent.
        cut_short &= pl.col("body size").is_null()
    partial = holds("status", lambda word: _code(word) == "206") | cut_short
    size = pl.coalesce(pl.when(stated > 0).then(stated), pl.when(~partial).then(body))
    return {"size": size, "part": pl.when(partial).then(body)}
