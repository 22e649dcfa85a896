"""The parameters of URLs: which split the cache for nothing, and which the cache ignores already."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ....policies.batches import HIT
from ..changes import PARAMETER_NAME
from .logged_objects import PASSED, LoggedObjects

_TRACKING = (
    r"utm_\w+|[gdy]clid|[gw]braid|gad_\w+|gclsrc|srsltid|_g[al]|fbclid|igshid|msclkid|t[tw]clid|li_fat_id|epik"
    r"|mc_[ce]id|_hsenc|_hsmi|mkt_tok|[mp](?:tm|k)_(?:campaign|source|medium|keyword|kwd|content)"
)
_SURVEYED = 50_000
_FEWEST_PAIRS, _FEWEST_SIZES = 20, 10
_SAME_ANSWER, _OTHER_ANSWER = 0.98, 0.8
_IGNORED_LEAD = 0.3


@dataclass(frozen=True)
class ParameterSurvey:
    """Names, the commonest first."""

    needless: list[str]
    """Known trackers, and others with which no answer changed its size."""
    ignored: list[str]
    """A new value of theirs hits, so they are no part of the cache's key."""
    shaping: list[str]
    """Answers differ in size with them."""


def survey_parameters(objects: LoggedObjects) -> ParameterSurvey:
    """Each URL with a query is compared with the last one before it that has the same path."""
    sizes = np.zeros(len(objects.keys), np.int64) if objects.sizes is None else objects.sizes
    urls = pl.DataFrame({"key": objects.keys, "size": sizes, "outcome": objects.first_outcome})
    queried = np.flatnonzero(objects.keys.str.contains("?", literal=True).to_numpy())[:_SURVEYED]
    if not len(queried):
        return ParameterSurvey([], [], [])
    halves = pl.col("key").str.splitn("?", 2).struct.rename_fields(["path", "query"]).struct.unnest()
    surveyed = objects.keys.gather(queried)
    related = pl.concat([surveyed, surveyed.str.replace(r"\?.*", "")]).implode()
    urls = urls.head(queried[-1] + 1).filter(pl.col("key").is_in(related), pl.col("outcome") != PASSED)
    urls = urls.with_columns(halves)
    urls = urls.with_columns(
        pl.col("query").fill_null("").str.split("&"), hit=pl.col("outcome") == HIT, path=pl.col("path").hash()
    ).with_columns(pl.col("query", "size").shift().over("path").name.prefix("earlier_"))
    # How often a URL that is new to the log hits anyway, because the cache was warm.
    urls = urls.with_columns(anyway=pl.col("hit").filter(pl.col("earlier_size").is_null()).mean())
    changed = pl.col("query").list.set_symmetric_difference("earlier_query").list.eval(_name(pl.element()))
    suspects = changed.list.filter((pl.element() != "") & ~_is_tracking(pl.element())).list.n_unique()
    pairs = urls.with_columns(suspects=suspects).explode("query").with_columns(name=_name(pl.col("query")))
    pairs = pairs.filter(pl.col("name").str.contains(f"^{PARAMETER_NAME}$"))
    # A pair speaks of a parameter only if no other that differs could have changed the answer.
    is_alone = pl.col("suspects") == (~_is_tracking(pl.col("name"))).cast(pl.UInt32)
    differs = ~pl.col("earlier_query").list.contains(pl.col("query")) & is_alone
    found = (
        pairs.with_columns(differs=differs.fill_null(False))
        .group_by("name")
        .agg(
            pl.len(),
            pl.first("anyway"),
            pairs=pl.sum("differs"),
            same=(pl.col("size") == pl.col("earlier_size")).filter("differs").mean(),
            sizes=pl.col("size").filter("differs").n_unique(),
            hit=pl.col("hit").filter("differs").mean(),
        )
        .sort(["len", "name"], descending=[True, False])
    )

    def names(condition: pl.Expr) -> list[str]:
        return found.filter(condition)["name"].to_list()

    is_tested, is_tracking = pl.col("pairs") >= _FEWEST_PAIRS, _is_tracking(pl.col("name"))
    is_needless = is_tracking | (is_tested & (pl.col("same") >= _SAME_ANSWER) & (pl.col("sizes") >= _FEWEST_SIZES))
    is_ignored = is_needless & is_tested & (pl.col("hit") > pl.col("anyway") * (1 - _IGNORED_LEAD) + _IGNORED_LEAD)
    shaping = names((pl.col("pairs") >= 3) & (pl.col("same") < _OTHER_ANSWER))
    return ParameterSurvey(names(is_needless & ~is_ignored), names(is_ignored), shaping)


def is_in_a_url(name: str, objects: LoggedObjects) -> bool:
    return objects.keys.str.contains(f"[?&]{named([name])}(?:&|$)").any()


def _name(parameter: pl.Expr) -> pl.Expr:
    return parameter.str.replace("=.*", "")


def _is_tracking(name: pl.Expr) -> pl.Expr:
    return name.str.contains(f"^(?i:{_TRACKING})$")


def without_parameters(keys: pl.Series, names: Sequence[str]) -> pl.Series:
    """A question mark with nothing left after it goes too."""
    halves = pl.first().str.splitn("?", 2)
    # With an ampersand of its own on either side, each parameter can be removed by itself.
    fenced = "&" + halves.struct[1].str.replace_all("&", "&&", literal=True) + "&"
    rest = fenced.str.replace_all(f"&{named(names)}&", "").str.replace_all("&+", "&").str.strip_chars("&")
    query = pl.when(rest != "").then("?" + rest)
    return keys.to_frame().select(pl.concat_str(halves.struct[0], query, ignore_nulls=True)).to_series()


def named(names: Sequence[str]) -> str:
    """A regular expression for any of these parameters, with its value."""
    escaped = [re.sub(r"[.\[\]]", r"\\\g<0>", name) for name in names]
    return (escaped[0] if len(names) == 1 else f"(?:{'|'.join(escaped)})") + "(?:=[^&]*)?"


def families(keys: pl.Series, names: Sequence[str]) -> NDArray[np.uint32]:
    """For each key, the first one that is the same without these parameters."""
    if not names:
        return np.arange(len(keys), dtype=np.uint32)
    numbered = without_parameters(keys, names).to_frame("key").with_row_index()
    return numbered.select(pl.first("index").over("key")).to_series().to_numpy()
