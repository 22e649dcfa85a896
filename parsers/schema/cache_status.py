"""A logged cache status, parsed by its grammar.

A status is a chain of caches, with commas between them. Each gives RFC 9211's `name; hit; key=...`, a sentence of
Apache's, or words such as `TCP_MEM_HIT from HOST`. Only whole words count, so `/white.png` holds no hit.
"""

import polars as pl

from ...core.accesses import CACHE_STATUS
from .vocabulary import CACHE_WORDS
from .word_lookup import by_word

# Any hit in a chain spared the origin.
_BEST_FIRST = pl.Enum(["hit", "revalidated", "expired", "miss", "bypassed"])
_PARAMETERS = (
    ("hit", r";\s*hit(?:=\?1)?\s*(?:;|$)"),
    ("revalidated", r";\s*fwd-status=304"),
    ("expired", r";\s*fwd=stale"),
    ("bypassed", r";\s*fwd=(?:bypass|method)"),
    ("miss", r";\s*fwd="),
)
_SENTENCES = (
    ("expired", r"^(?:conditional )?cache (?:hit|miss): .*\bstale\b|^stale cache hit|^conditional cache miss"),
    ("revalidated", r"^conditional cache hit"),
    ("hit", r"^cache hit"),
    ("miss", r"^cache miss"),
    ("bypassed", r"^cache invalidated"),
)
# A remark, or a parameter with free text. An unquoted key may hold commas.
_NO_STATUS = r'\([^)]*\)|;\s*(?:key|detail|ttl)=(?:"(?:[^"\\]|\\.)*"|(?:[^;,]|,[^ ;])*)'


def cache_statuses(logged: pl.Series) -> pl.Series:
    """Null where it is not known."""

    def status(text: pl.Expr) -> pl.Expr:
        # Caddy gives a header as a JSON list.
        listed = text.str.replace_all(r'^\[\s*"|"\s*\]$', "").str.replace_all(r'",\s*"', ", ")
        chain = listed.str.replace_all(_NO_STATUS, "").str.strip_chars('[]" ').str.split(",")
        ranks = chain.list.eval(_of_one_cache(pl.element().str.strip_chars()).cast(_BEST_FIRST).to_physical())
        return pl.lit(_BEST_FIRST.categories.cast(CACHE_STATUS)).gather(ranks.list.min())

    return by_word(logged, status)


def _of_one_cache(text: pl.Expr) -> pl.Expr:
    def first(subject: pl.Expr, rules: tuple[tuple[str, str], ...]) -> pl.Expr:
        return pl.coalesce(pl.when(subject.str.contains(pattern)).then(pl.lit(name)) for name, pattern in rules)

    # What follows `from`, a parameter, a host's name and Squid's hierarchy code are no status.
    bare = text.str.replace_all(r"(?i)\sfrom\s.*|;.*|\S*[.=]\S*|[:/]\S*", "")
    words = bare.str.replace_all("([a-z])([A-Z])", "$1 $2").str.to_uppercase().str.replace_all("[^A-Z0-9]+", " ")
    whole_words = tuple((name, rf"\b(?:{pattern})\b") for name, pattern in CACHE_WORDS)
    by_words = first(pl.when(~text.str.starts_with("-")).then(words.str.strip_chars()), whole_words)
    return pl.coalesce(first(text, _PARAMETERS), first(text, _SENTENCES), by_words)
