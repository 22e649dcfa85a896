"""The answers of `tracekit size`: first in words, then as a table."""

from collections.abc import Iterator, Sequence

from ...analysis.bounds import bound_warnings
from ...analysis.commands import command_line
from ...analysis.doubts import sizing_doubts
from ...analysis.sizing.recommendations import alike_in_cause, by_scenario, memory_taken, recommend
from ...analysis.sweeps.curves import OVERRUN, Policies
from ...core.experiments import ReplayedTrace, Sizing
from ...core.rows import SizeRow
from ...core.words import binary_size, byte_size, duration, joined, percent, span
from ..document import Block, Code, Heading, Paragraph, Snippet
from ..doubts import doubt_blocks
from ..labels import full_size, headline, under
from ..notes import inactive_note, knowledge_notes, prefix_note
from .exhibits import answer_table, fetch_rate, search_figures

_SERVER_OF_LOG = {"redis": "redis-lru", "memcached": "memcached"}
_REAL_SERVER = "A real server has overheads and expiry. For the line to put in its configuration"


def answer_blocks(sizing: Sizing) -> Iterator[Block]:
    (trace,) = sizing.traces
    yield from map(Paragraph, bound_warnings(sizing.rows))
    for rows in by_scenario(sizing.rows):
        yield Heading(headline(trace) + under(rows[0].scenario))
        yield from doubt_blocks(doubts := sizing_doubts(trace, rows))
        yield from _in_words(rows, sizing)
        if (logged := rows[0].logged_hit_rate) is not None and doubts.logged is None:
            yield Paragraph(f"The log itself shows a hit rate of {logged:.2%}.")
        for policy in sizing.policies:
            idle_share = next((row.idle_share for row in rows if row.policy == policy.label), None)
            yield from map(Paragraph, inactive_note(policy, idle_share, "With no limit on size"))
        if found := [row for row in rows if row.cache_size]:
            yield answer_table(found, trace, sizing.policies)
        notes = [*_notes(rows, sizing.policies), *prefix_note(trace, sizing.policies)]
        if notes:
            yield Paragraph(" ".join(notes))
        yield from search_figures(sizing, rows)
    if not any(policy.is_server for policy in sizing.policies):
        yield from _server_hint(trace)


def _in_words(rows: Sequence[SizeRow], sizing: Sizing) -> Iterator[Block]:
    is_prompts = bool(sizing.traces[0].metadata.prompts)
    rate = "byte hit rate" if rows[0].aim == "byte_hit_rate" else "block reuse" if is_prompts else "hit rate"
    if knees := [row for row in rows if row.knee and row.cache_size]:
        # The other targets were not asked for, so they stand in the table alone.
        first = knees[0]
        size, reached = _memory(first, sizing), f"{first.policy} then has a {rate} of {getattr(first, first.aim):.2%}"
        if first.scenario.start == "warm":
            yield Paragraph(f"This log tells little of a warm cache of more than {size}: {reached}.")
        else:
            infinite = f"an infinite cache {first.ceiling:.2%}"
            yield Paragraph(f"From an empty cache, more than {size} buys little: {reached}, and {infinite}.")
        yield from _recommendation("To come that near the maximum", knees, sizing, said=first)
        return
    for target in sorted({row.target for row in rows}):
        alike, goal = [row for row in rows if row.target == target], f"{rate} of {percent(target)}"
        if found := [row for row in alike if row.cache_size]:
            yield from _recommendation(f"For a {goal}", found, sizing)
        for those in alike_in_cause(row for row in alike if not row.cache_size):
            whose = f" for {joined([row.policy for row in those])}" if len(those) < len(alike) else ""
            maximum = _maximum(those, "blocks" if is_prompts else "requests")
            yield Paragraph(f"A {goal} is out of reach in this replay{whose}. {maximum} {_cause(those)}")


def _memory(row: SizeRow, sizing: Sizing) -> str:
    return full_size(sizing.traces[0], row.scenario, row.cache_size or 0, row.unit)


def _recommendation(opening: str, found: list[SizeRow], sizing: Sizing, said: SizeRow | None = None) -> Iterator[Block]:
    servers, is_least, first, least = recommend(found, sizing.policies)
    for row in servers:
        taken = byte_size(row.peak_bytes or 0) + (", the least of these servers" if is_least else "")
        overruns = memory_taken(row) > OVERRUN * (row.cache_size or 0)
        taken += ", so reserve that much" if overruns else ""
        lines = (row.full_configuration or row.configuration or "").split("\n")
        setting = (
            f"{'these settings' if lines[1:] else 'this setting'}, for a size of {binary_size(row.cache_size or 0)}"
        )
        yield Snippet(f"{opening}, give {row.policy} {setting}. It will really take {taken}.", lines)
    if first is None or least is None:
        return
    needs = [] if first is said else [f"{first.policy} needs {_memory(first, sizing)}"]
    if memory_taken(least) < memory_taken(first):
        needs.append(f"{least.policy} needs only {_memory(least, sizing)}")
    sentences = [f"{opening}, {', and '.join(needs)}."] if needs else []
    if least.fetches is None:
        sentences.append(f"The origin fetches of {least.policy} are not known, and may be more than its misses.")
    elif least.prefetches:
        worse = ", more than with no cache at all" if least.fetches > least.requests else ""
        load = f"{fetch_rate(least)} objects a request{worse}"
        sentences.append(f"But {least.policy} prefetches, so the origin serves {load}.")
    if sentences:
        yield Paragraph(" ".join(sentences))


def _maximum(rows: Sequence[SizeRow], counted: str) -> str:
    ceilings = span([row.ceiling for row in rows], ".2%")
    if rows[0].scenario.start == "warm":
        return f"The log tells of no rate above {ceilings}."
    shares = {
        "are compulsory misses": [row.first_share or 0 for row in rows],
        "find their object expired": [max(0, (row.expiry_share or 0) - (row.idle_share or 0)) for row in rows],
        "find it removed as inactive": [row.idle_share or 0 for row in rows],
        "find it written over or deleted": [row.writes_share or 0 for row in rows],
    }
    losses = [f"{span(values, '.2%')} {words}" for words, values in shares.items() if any(values)]
    reasons = f": of the {counted}, {joined(losses)}" if losses else ""
    return f"From an empty cache, even an infinite size reaches only {ceilings}{reasons}."


def _cause(rows: Sequence[SizeRow]) -> str:
    if rows[0].scenario.start == "warm":
        return "A larger cache may pass that, which only a longer log would show."
    if ttls := [row.ttl_needed for row in rows if row.ttl_needed]:
        return f"Expiry is the cause: a TTL of {duration(max(ttls))} would reach it, given the room."
    whatever = ", whatever the TTL" if rows[0].scenario.expires else ""
    return {
        "first requests": f"Compulsory misses alone rule it out{whatever}. "
        "A cache that was warm when the log began has fewer.",
        "writes": f"Writes rule it out{whatever}.",
        "expiry": "No --ttl is long enough: the server drops idle objects, as nginx:inactive sets.",
        "admission": "Some objects are not admitted even when there is room.",
    }[rows[0].cause or "admission"]


def _notes(rows: Sequence[SizeRow], policies: Policies) -> Iterator[str]:
    if labels := list(dict.fromkeys(row.policy for row in rows if row.cache_size and not row.short_size)):
        yield f"{joined(labels)} met a target at the least size that can be given."
    answered = [policy for policy in policies if any(row.policy == policy.label for row in rows)]
    if labels := [policy.label for policy in answered if policy.random]:
        runs = max(row.runs for row in rows)
        basis = "one run; --runs takes more" if runs == 1 else f"the mean of {runs} runs"
        yield f"{joined(labels)} {'is' if len(labels) == 1 else 'are'} random, and judged by {basis}."
    if refreshes := [row.refresh for row in rows if row.refresh and row.refresh > 1 and not row.plugin]:
        yield f"Figures with refresh={span(refreshes, 'd')} are approximate; refresh=1 is exact."
    if labels := list(dict.fromkeys(row.policy for row in rows if row.lower_bound)):
        yield f"The rates of {joined(labels)} are lower bounds: a prefetch does not count as a refresh."
    yield from knowledge_notes(answered)


def _server_hint(trace: ReplayedTrace) -> Iterator[Block]:
    if server := _SERVER_OF_LOG.get(trace.metadata.origin.format):
        yield Paragraph(f"{_REAL_SERVER}:")
        ttl = "trace" if trace.metadata.writes_with_ttl else None
        yield Code((command_line(["size", trace.path], policies=server, writes="store", ttl=ttl, **trace.reading),))
    elif trace.metadata.origin.meaning == "http":
        yield Paragraph(f"{_REAL_SERVER}, give --policies nginx or --policies varnish, and your --ttl.")
