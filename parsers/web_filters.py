"""The filters and the key that web, W3C and Squid logs share."""

import re

import polars as pl

from .errors import ParseError
from .ledger import Ledger
from .options import Options

HTTP_OPTIONS = frozenset({"methods", "statuses", "strip_query"})


def filter_methods(rows: pl.DataFrame, options: Options, ledger: Ledger, default: str = "GET") -> pl.DataFrame:
    wanted = _listed(options.methods, default, r"[A-Z_-]+", "--methods takes names such as GET,HEAD, or all.")
    if wanted is None:
        return rows
    return ledger.filter(rows, ~pl.col("method").str.to_uppercase().is_in(wanted), "method")


def http_requests(rows: pl.DataFrame, options: Options, ledger: Ledger) -> pl.DataFrame:
    """Filters on `method` and `status`, and makes the key of `host` and `target`."""
    rows = filter_methods(rows, options, ledger)
    statuses = _listed(
        options.statuses,
        "2xx,304",
        r"[0-9][0-9X]{2}",
        "--statuses takes codes such as 200,404 or 2xx, or all.",
    )
    if statuses is not None:
        pattern = f"^(?:{'|'.join(statuses).replace('X', '.')})$"
        rows = ledger.filter(rows, ~pl.col("status").str.contains(pattern), "status")
    target = pl.col("target")
    rows = ledger.filter(rows, target.fill_null("") == "", "no target")
    if options.strip_query:
        target = target.str.splitn("?", 2).struct[0]
    return rows.with_columns(key=pl.concat_str("host", target, ignore_nulls=True))


def _listed(given: str | None, default: str, form: str, complaint: str) -> list[str] | None:
    names = [name.strip().upper() for name in (default if given is None else given).split(",")]
    if names == ["ALL"]:
        return None
    if not all(re.fullmatch(form, name) for name in names):
        raise ParseError(complaint)
    return names
