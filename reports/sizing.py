"""The answers of `tracekit size`: first in words, then as a table."""

import shlex
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import polars as pl

from .commands import with_flags
from .document import Block, Cell, Code, Figure, Heading, Look, Paragraph, Series, Table
from .looks import DOTTED, FAINT, policy_look
from .measured import OVERRUN, Facts, Replayed
from .rate_figures import against_size, panels
from .rate_tables import knowledge_notes, prefix_note
from .trace_profile import headline
from .words import MISSING, byte_size, duration, joined, percent, span

Answer = dict[str, Any]
_AIMS = {"hit_rate": "hit rate", "byte_hit_rate": "byte hit rate"}
_SERVER_OF_LOG = {"redis": "redis-lru", "memcached": "memcached"}
_SHARES = {
    "first_share": "ask for something new",
    "expiry_share": "find it expired",
    "writes_share": "find it written over or deleted",
}


def answer_blocks(table: pl.DataFrame, facts: Facts, level: int = 1) -> Iterator[Block]:
    trace, policies = Replayed.from_json(facts["traces"][0]), {each["label"]: each for each in facts["policies"]}
    for (conditions,), part in table.group_by("conditions", maintain_order=True):
        answers = [_worded(row, trace) for row in part.sort("knee", maintain_order=True).rows(named=True)]
        yield Heading(headline(trace) + (f", with {conditions}" if conditions else ""), level)
        yield from _in_words(answers, policies)
        if found := [answer for answer in answers if answer["cache_size"]]:
            yield _table(found, trace)
        if notes := [*_notes(answers, policies), *prefix_note(trace, facts["policies"])]:
            yield Paragraph(" ".join(notes))
        yield from size_figures(trace, facts, answers)
    yield from _server_hint(trace, facts)


def _in_words(answers: Sequence[Answer], policies: dict[str, Facts]) -> Iterator[Block]:
    if knees := [answer for answer in answers if answer["knee"] and answer["cache_size"]]:
        # The other targets were not asked for, so they stand in the table alone.
        first = knees[0]
        yield Paragraph(
            f"More than {first['memory']} buys little: {first['policy']} then has a {first['rate']} of "
            f"{first[first['aim']]:.2%}, and with no limit on size {first['ceiling']:.2%}."
        )
        yield from _recommendation("To come that near its ceiling", knees, policies, said=first)
        return
    for target in sorted({answer["target"] for answer in answers}):
        alike = [answer for answer in answers if answer["target"] == target]
        goal = f"{alike[0]['rate']} of {percent(target)}"
        if found := [answer for answer in alike if answer["cache_size"]]:
            yield from _recommendation(f"For a {goal}", found, policies)
        for those in _alike_in_cause([answer for answer in alike if not answer["cache_size"]]):
            whose = f" for {joined([answer['policy'] for answer in those])}" * (len(those) < len(alike))
            yield Paragraph(f"A {goal} is out of reach{whose}. {_ceiling(those)} {_cause(those)}")


def _alike_in_cause(missed: Sequence[Answer]) -> list[list[Answer]]:
    def agree(one: Answer, other: Answer) -> bool:
        ttl, other_ttl = one["ttl_needed"] or 0, other["ttl_needed"] or 0
        is_near = abs(one["ceiling"] - other["ceiling"]) < 0.005 and abs(ttl - other_ttl) <= 0.05 * ttl
        return bool(is_near and one["cause"] == other["cause"])

    groups: list[list[Answer]] = []
    for answer in missed:
        if group := next((group for group in groups if agree(group[0], answer)), None):
            group.append(answer)
        else:
            groups.append([answer])
    return groups


def _worded(row: Answer, trace: Replayed) -> Answer:
    rate = "block reuse" if trace.facts.prompts and row["aim"] == "hit_rate" else _AIMS[row["aim"]]
    counted = "blocks" if trace.facts.prompts else "requests"
    return row | {
        "rate": rate,
        "counted": counted,
        "memory": row["cache_size"] and trace.amount(row["cache_size"], row["unit"]),
    }


def _taken(answer: Answer) -> int:
    """A server is judged by what it really takes."""
    return int(max(answer["cache_size"], answer["peak_bytes"] if answer["configuration"] else 0))


def _recommendation(
    opening: str, found: Sequence[Answer], policies: dict[str, Facts], said: Answer | None = None
) -> Iterator[Block]:
    servers = [answer for answer in found if answer["configuration"]]
    for answer in servers if len(servers) <= 2 else [min(servers, key=_taken)]:
        taken = f"It will really take {byte_size(answer['peak_bytes'])}"
        taken += ", the least of these servers" * (len(servers) > 2)
        taken += ", so plan for that" * (answer["peak_bytes"] > OVERRUN * answer["cache_size"])
        yield Paragraph(f"{opening}, give {answer['policy']} this setting. {taken}.")
        yield Code(answer["configuration"])
    if not (plain := [answer for answer in found if not answer["configuration"]]):
        return
    first = plain[0]
    least = min([answer for answer in plain if not policies[answer["policy"]]["foresight"]] or plain, key=_taken)
    needs = [f"{first['policy']} needs {first['memory']}"] * (first is not said)
    needs += [f"{least['policy']} needs only {least['memory']}"] * (_taken(least) < _taken(first))
    sentences = [f"{opening}, {', and '.join(needs)}."] * bool(needs)
    if least["prefetches"]:
        load = f"the origin serves {_fetches(least)} objects a request"
        load += ", more than with no cache at all" * (least["fetches"] > least["requests"])
        sentences.append(f"But {least['policy']} loads items unasked, so {load}.")
    elif least["fetches"] is None:
        sentences.append(f"The origin fetches of {least['policy']} are not known, and may be more than its misses.")
    if sentences:
        yield Paragraph(" ".join(sentences))


def _ceiling(answers: Sequence[Answer]) -> str:
    def shares(name: str) -> str:
        return span([answer[name] for answer in answers], ".2%")

    losses = [f"{shares(name)} {words}" for name, words in _SHARES.items() if any(each[name] for each in answers)]
    reasons = f": of the {answers[0]['counted']}, {joined(losses)}" * bool(losses)
    return f"With no limit on size, the ceiling is {shares('ceiling')}{reasons}."


def _cause(answers: Sequence[Answer]) -> str:
    if ttls := [answer["ttl_needed"] for answer in answers if answer["ttl_needed"]]:
        return f"Expiry is the cause: a TTL of {duration(max(ttls))} would reach it, given the room."
    whatever = ", whatever the TTL" * ("TTL" in (answers[0]["conditions"] or ""))
    return {
        "first requests": f"First requests alone rule it out{whatever}. "
        "If the real cache was warm when the log began, --warmup leaves the opening out.",
        "writes": f"Writes rule it out{whatever}.",
        "expiry": "No --ttl is long enough: the server drops idle items, as nginx:inactive sets.",
        "admission": "Some items are turned away even when there is room.",
    }[answers[0]["cause"]]


def _fetches(answer: Answer) -> str:
    if answer["fetches"] is None:
        return "unknown"
    return "about " * bool(answer["fetches_estimated"]) + f"{answer['fetches'] / answer['requests']:,.2f}"


def _table(found: Sequence[Answer], trace: Replayed) -> Table:
    def target(answer: Answer) -> str:
        return f"near {answer['ceiling']:.2%}" if answer["knee"] else percent(answer["target"])

    def rate(name: str, answer: Answer) -> str:
        return MISSING if answer[name] is None else f"{100 * answer[name]:.2f}"

    tokens, block_bytes = trace.blocks.tokens, trace.blocks.bytes
    worth: dict[str, Callable[[Answer], str] | None] = {
        "Tokens": (lambda answer: f"{answer['cache_size'] * tokens:,}") if tokens else None,
        "Memory": (lambda answer: byte_size(answer["cache_size"] * block_bytes)) if block_bytes else None,
    }
    has_servers = any(answer["configuration"] for answer in found)
    columns = {
        "Target": target,
        "Policy": lambda answer: answer["policy"],
        "Size": lambda answer: answer["configuration"] or answer["memory"].partition(" (")[0],
        **{name: text for name, text in worth.items() if text},
        "Really takes": lambda answer: byte_size(answer["peak_bytes"]) if answer["configuration"] else MISSING,
        trace.rate_heading: lambda answer: rate("hit_rate", answer),
        "Byte hit rate (%)": lambda answer: rate("byte_hit_rate", answer),
        "Origin fetches a request": _fetches,
    }
    if not has_servers:
        del columns["Really takes"]
    if found[0]["aim"] == "hit_rate" and (has_servers or found[0]["byte_hit_rate"] is None):
        del columns["Byte hit rate (%)"]
    elif has_servers:
        del columns[trace.rate_heading]
    if all(answer["prefetches"] == 0 for answer in found):
        del columns["Origin fetches a request"]
    ordered = sorted(
        found, key=lambda answer: (answer["knee"], 0 if answer["knee"] else answer["target"], _taken(answer))
    )
    rows = [[Cell(text(answer)) for text in columns.values()] for answer in ordered]
    return Table("Each size was replayed, and met its target.", list(columns), rows, (0, 1))


def _notes(answers: Sequence[Answer], policies: dict[str, Facts]) -> Iterator[str]:
    def those(chosen: Callable[[Answer], object]) -> list[str]:
        return list(dict.fromkeys(answer["policy"] for answer in answers if chosen(answer)))

    if labels := those(lambda answer: answer["cache_size"] and not answer["short_size"]):
        yield f"{joined(labels)} met a target at the least size that can be given."
    if labels := those(lambda answer: policies[answer["policy"]]["random"]):
        runs = max(answer["runs"] for answer in answers)
        basis = "one run; --runs takes more" if runs == 1 else f"the mean of {runs} runs"
        yield f"{joined(labels)} {'is' if len(labels) == 1 else 'are'} random, and judged by {basis}."
    if refreshes := [answer["refresh"] for answer in answers if (answer["refresh"] or 1) > 1]:
        yield f"Figures with refresh={span(refreshes, ',')} are approximate: they come from the cut-off method."
    if labels := those(lambda answer: answer["lower_bound"]):
        yield f"The rates of {joined(labels)} are lower bounds: an item loaded ahead does not count as refreshed."
    yield from knowledge_notes([policies[label] for label in those(lambda _: True)])
    if (logged := answers[0]["logged_hit_rate"]) is not None:
        yield f"The log itself shows a hit rate of {logged:.2%}."


def size_figures(trace: Replayed, facts: Facts, answers: Sequence[Answer]) -> Iterator[Figure]:
    """The answers must be under one set of conditions."""
    unit, conditions = answers[0]["unit"], answers[0]["conditions"]
    tried = {each["policy"]: each["rates"] for each in facts["replayed"] if each["conditions"] == conditions}
    guide = facts["lru_curve"]
    for part in panels([policy for policy in facts["policies"] if tried.get(policy["label"])]):
        series = [_series(policy["label"], policy_look(policy), tried[policy["label"]]) for policy in part]
        sizes = [size for each in series for size in each.x] or [size for size, _ in guide]
        if not sizes:
            return
        caption = "The sizes that the search tried." if series else "No size was tried, since no target is in reach."
        name = "lru" + ", estimated" * (unit == "bytes") + ", with no conditions" * bool(conditions)
        drawn = [point for point in guide if point[0] >= min(sizes) / 30]
        backdrop = [_series(f"all sizes of {name}", FAINT, drawn)] if drawn else []
        ends = [function([*sizes, *(size for size, _ in drawn)]) for function in (min, max)]
        lines = [
            Series(f"target {percent(target)}", Look("#777777", "", DOTTED), ends, [100 * target] * 2)
            for target in sorted({answer["target"] for answer in answers if not answer["knee"]})[:5]
        ]
        y_label = "Byte hit rate (%)" * (answers[0]["aim"] == "byte_hit_rate")
        yield against_size(caption, trace, unit, [*backdrop, *lines, *series], y_label)


def _series(label: str, look: Look, points: Sequence[Sequence[float]]) -> Series:
    return Series(label, look, [size for size, _ in points], [100 * rate for _, rate in points])


def _server_hint(trace: Replayed, facts: Facts) -> Iterator[Block]:
    if any("servers" in policy["groups"] for policy in facts["policies"]):
        return
    if server := _SERVER_OF_LOG.get(trace.facts.origin.format):
        yield Paragraph("A real server has overheads and expiry. For the line to put in its configuration:")
        ttl = "trace" if trace.facts.writes_with_ttl else None
        yield with_flags(shlex.split(facts["command"])[:3], policies=server, writes="store", ttl=ttl)
    elif trace.facts.origin.meaning == "http":
        yield Paragraph(
            "A real server has overheads and expiry. For the line to put in its configuration, give --policies nginx "
            "or --policies varnish, and your --ttl."
        )
