"""Advice in sentences: what to change, what memory would do, and what to beware of."""

from collections.abc import Iterator, Sequence

from ...core.experiments import AnyAdvice, KeyValueAdvice
from ...core.rows import ChangeRow
from ...core.words import duration, percent, rough_bytes, rough_duration
from . import key_value

_NOT_MEASURED = "These predictions were not measured against the real service, and take it for one LRU cache."
_REFUSES = "Where the server could evict too little, it would refuse writes. Its hit rate then cannot be predicted."
_NO_REAL_RUN = (
    "A change that is not measured rests on the model alone: only sizes under LRU were tried on warm servers. "
    "Try it on one server first."
)
_EXTRAPOLATED = (
    "A size beyond the bytes that the log touched is extrapolated, so go by its range. A longer log narrows it."
)
_OLDER = "A longer TTL serves older content: raise it only where that is acceptable."
_OTHER_ANSWER = "Drop a parameter only if the answer does not depend on it."


def outcome(row: ChangeRow) -> str:
    """A rough prediction leads with its range."""
    ends = f"{row.low:.1%} to {row.high:.1%}"
    return (
        f"anything from {ends}, most likely about {row.hit_rate:.0%}" if row.rough else f"{row.hit_rate:.1%} ({ends})"
    )


def lead(advice: AnyAdvice) -> Iterator[str]:
    yield (
        key_value.present_rate(advice)
        if isinstance(advice, KeyValueAdvice)
        else f"The hit rate is {advice.hit_rate:.2%}."
    )
    if proposed := advice.changes("proposed"):
        yield f"The best single change is {proposed[0].change}, which would give {outcome(proposed[0])}."
    elif not advice.rows and isinstance(advice, KeyValueAdvice):
        yield "No change can be predicted; the last note says why."
    elif advice.too_few_requests:
        yield "The log is too short to propose a change."
    else:
        yield "No change of the settings was found that would raise it much."
    yield from _memory(advice)
    if advice.server == "cdn":
        yield _NOT_MEASURED


def _memory(advice: AnyAdvice) -> Iterator[str]:
    verdict = advice.more_memory
    if verdict == "unknown":
        yield "This log cannot tell whether more memory would help."
    if verdict in (None, "helps", "unknown"):
        return
    opening = f"More memory would do {'nothing' if verdict == 'useless' else 'little'}"
    if isinstance(advice, KeyValueAdvice):
        yield f"{opening}{key_value.holding(advice)}."
        return
    present = advice.present
    holds = f"the cache holds only about {rough_bytes(present.held_bytes or 0)}"
    reasons = {
        "keys_zone": f": keys_zone is full at about {present.keys or 0:,} keys, so {holds}",
        "inactive": f": inactive removes objects after {duration(present.inactive or 0)}, so {holds}",
        "size": "",
        None: f": {holds}",
    }
    yield f"{opening}{reasons[present.limited_by]}."


def target_sentence(advice: AnyAdvice, row: ChangeRow) -> str:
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
    best = f" The nearest is {row.change}, which would give {outcome(row)}." if row.change else ""
    share = 0 if isinstance(advice, KeyValueAdvice) else advice.misses.uncacheable / advice.requests
    return f"{goal} {verdict}.{best}" + (f" {share:.1%} of the requests are not cacheable." if share >= 0.001 else "")


def shortness(advice: AnyAdvice, rows: Sequence[ChangeRow]) -> Iterator[str]:
    if needed := [row.log_needed for row in rows if row.log_needed]:
        ends = " to ".join(dict.fromkeys(map(duration, (min(needed), max(needed)))))
        yield (
            f'The log is too short for the figures that say "about": it covers {rough_duration(advice.seconds)}, '
            f"and a log of {ends} would narrow their ranges."
        )


def cautions(row: ChangeRow) -> Iterator[str]:
    if row.refuses_writes:
        yield _REFUSES
    if row.measured is False:
        yield _NO_REAL_RUN
    if row.extrapolated:
        yield _EXTRAPOLATED
    if row.ttl or (row.ttl_factor or 0) > 1:
        yield _OLDER
    if row.drop_params:
        yield _OTHER_ANSWER
