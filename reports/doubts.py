"""Says first what speaks against a replay, and where a better answer is."""

from collections.abc import Iterator, Sequence

from ..analysis.commands import command_line
from ..analysis.doubts import Doubts
from ..core.experiments import UNLIMITED
from ..core.words import joined, some_of
from .document import Block, Code, Paragraph
from .labels import bare_size


def doubt_blocks(doubts: Doubts) -> Iterator[Block]:
    trace, sentences = doubts.trace, [*_of_the_outcomes(doubts), *_of_the_length(doubts)]
    is_http = trace.metadata.origin.meaning == "http"
    is_advisable = trace.metadata.logged if is_http else trace.metadata.origin.format in ("redis", "memcached")
    if sentences and is_advisable:
        yield Paragraph(" ".join([*sentences, "For the cache that wrote this log, use advise:"]))
        yield Code((command_line(["advise", trace.path], **trace.reading),))
    elif sentences:
        better = ["For a running nginx or Varnish, log the cache status and use `tracekit advise`."] if is_http else []
        yield Paragraph(" ".join([*sentences, *better]))


def doubts_over_traces(doubts: Sequence[Doubts]) -> Iterator[str]:
    if names := list(dict.fromkeys(each.trace.name for each in doubts if each.logged is not None)):
        yield (
            f"The logs of {some_of(names)} show hit rates of their own, which the replay does not bear out. A replay "
            "does not know which objects a running cache already held, which may not be cached, or when each expires."
        )
    if names := list(dict.fromkeys(each.trace.name for each in doubts if each.short_from)):
        yield (
            f"The logs of {some_of(names)} are too short for the largest of these sizes: a replay starts empty, and "
            "may hit several points less than a warm cache."
        )


def _of_the_outcomes(doubts: Doubts) -> Iterator[str]:
    if doubts.logged is None:
        return
    shown, metadata = f"The log itself shows a hit rate of {doubts.logged:.2%}", doubts.trace.metadata
    if doubts.maximum_below_it is not None:
        causes = ["was warm when the log began"]
        if doubts.scenario.expires:
            causes.append("keeps objects for longer than --ttl")
        if metadata.writes and doubts.scenario.writes != "store":
            causes.append("stores what is written")
        yield (
            f"{shown}, more than the {doubts.maximum_below_it:.2%} that any size reaches here, so the rates below are "
            f"too low for that cache. Most likely it {joined(causes, 'or')}."
        )
    else:
        idle = " or, in nginx, goes as inactive" if metadata.origin.meaning == "http" else ""
        yield (
            f"{shown}, and the rates below may be far from what that cache would reach: a replay does not know which "
            f"objects it already held, which may not be cached, or when each one expires{idle}."
        )


def _of_the_length(doubts: Doubts) -> Iterator[str]:
    if doubts.short_from is None or doubts.maximum_below_it is not None:
        return
    size, unit = doubts.short_from
    cache = (
        "a cache with no limit" if size == UNLIMITED else f"a cache of {bare_size(doubts.trace, size, unit)} or more"
    )
    if doubts.scenario.start == "warm":
        yield f"The log is too short to estimate a warm start for {cache}, so such rates are likely too low."
        return
    yield f"The log is too short for {cache}: a replay starts empty, and may hit several points less than a warm cache."
    if not doubts.scenario.can_outdate and doubts.logged is None:
        yield "For lru, --start warm estimates the difference. Other policies need a longer log."
