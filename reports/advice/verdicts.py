"""Advice in sentences: what to change, what memory would do, and what to beware of."""

from collections.abc import Iterator, Sequence

from ...core.experiments import ServerAdvice
from ...core.rows import ChangeRow
from ...core.words import duration, percent, rough_bytes, rough_duration

_NOT_MEASURED = "These predictions were not measured against the real service, and take it for one LRU cache."
_OLDER = "A longer TTL serves older content: raise it only where that is acceptable."
_OTHER_ANSWER = "Drop a parameter only if the answer does not depend on it."


def outcome(row: ChangeRow) -> str:
    """A rough prediction leads with its range."""
    ends = f"{row.low:.1%} to {row.high:.1%}"
    return (
        f"anything from {ends}, most likely about {row.hit_rate:.0%}" if row.rough else f"{row.hit_rate:.1%} ({ends})"
    )


def lead(advice: ServerAdvice) -> Iterator[str]:
    yield f"The hit rate is {advice.hit_rate:.2%}."
    if proposed := advice.changes("proposed"):
        yield f"The best change is {proposed[0].change}, which would give {outcome(proposed[0])}."
    elif advice.too_few_requests:
        yield "The log is too short to propose a change."
    else:
        yield "No change of the settings was found that would raise it much."
    yield from _memory(advice)
    if advice.server == "cdn":
        yield _NOT_MEASURED


def _memory(advice: ServerAdvice) -> Iterator[str]:
    present, verdict = advice.present, advice.more_memory
    if verdict == "unknown":
        yield "This log cannot tell whether more memory would help."
    if verdict in (None, "helps", "unknown"):
        return
    holds = f"the cache holds only about {rough_bytes(present.held_bytes or 0)}"
    reasons = {
        "keys_zone": f": keys_zone is full at about {present.keys or 0:,} keys, so {holds}",
        "inactive": f": inactive removes objects after {duration(present.inactive or 0)}, so {holds}",
        "size": "",
        None: f": {holds}",
    }
    yield f"More memory would do {'nothing' if verdict == 'useless' else 'little'}{reasons[present.limited_by]}."


def target_sentence(advice: ServerAdvice, row: ChangeRow) -> str:
    target = row.target or 0
    goal = f"A hit rate of {percent(target)}"
    if advice.hit_rate >= target:
        return f"{goal} is met already." + (
            f" The smaller {row.change} would give {outcome(row)}." if row.change else ""
        )
    if row.hit_rate >= target:
        doubt = " That is not sure, since the range reaches below the target." if row.low < target else ""
        return f"{goal} takes {row.change}, which would give {outcome(row)}.{doubt}"
    verdict = "is out of reach of the changes tried" if row.high < target else "is not likely to be reached"
    best = f" The most is with {row.change}, which would give {outcome(row)}." if row.change else ""
    share = advice.misses.uncacheable / advice.requests
    return f"{goal} {verdict}.{best}" + (f" {share:.1%} of the requests are not cacheable." if share >= 0.001 else "")


def shortness(advice: ServerAdvice, rows: Sequence[ChangeRow]) -> Iterator[str]:
    if needed := [row.log_needed for row in rows if row.log_needed]:
        ends = " to ".join(dict.fromkeys(map(duration, (min(needed), max(needed)))))
        yield (
            f'The log is too short for the figures that say "about": it covers {rough_duration(advice.seconds)}, '
            f"and a log of {ends} would narrow their ranges."
        )


def cautions(row: ChangeRow) -> Iterator[str]:
    if row.ttl or (row.ttl_factor or 0) > 1:
        yield _OLDER
    if row.drop_params:
        yield _OTHER_ANSWER
