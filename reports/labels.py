"""What reports call a trace, a scenario, a size and a rate."""

from bisect import bisect_left

from ..analysis.intervals import Lead, Mean
from ..analysis.sweeps.curves import Curves
from ..core.experiments import UNLIMITED, PolicyMetadata, ReplayedTrace
from ..core.scenario import Scenario
from ..core.words import amount, byte_size, capacity, exact_bytes, plural, signed
from .document import NO_CELL, Cell


def headline(trace: ReplayedTrace) -> str:
    metadata, marks, sample = trace.metadata, trace.marks, trace.metadata.sample
    objects = plural(metadata.whole_library, "unique object" if metadata.distinct == metadata.library else "object")
    counts = f"{plural(metadata.whole_requests, 'request')}, {'about ' if sample else ''}{objects}"
    if metadata.prompts:
        counts = f"{plural(metadata.prompts, 'prompt')} of {plural(metadata.requests, 'block')}"
        counts += f", {metadata.library:,} unique"
    if sample:
        counts += f"; all rates are estimates from a sample of {sample.percent} of the keys"
    if (marks[0], marks[-1]) != (0, metadata.whole_requests):
        counts += f"; requests {marks[0] + 1:,} to {marks[-1]:,} are counted"
    return f"{trace.name}: {counts}"


def trace_title(trace: ReplayedTrace) -> str:
    sample = trace.metadata.sample
    return f"{trace.name} (estimated from a {sample.percent} sample)" if sample else trace.name


def under(scenario: Scenario) -> str:
    """The end of a heading. Scenarios that differ never get the same one."""
    blocks = scenario.block_tokens and f"blocks of {capacity(scenario.block_tokens, 'token')}"
    token = scenario.token_bytes and f"{exact_bytes(scenario.token_bytes)} a token"
    parts = ", ".join(part for part in (scenario.in_words, blocks, token) if part)
    return f", with {parts}" if parts else ""


def rate_name(curves: Curves) -> str:
    return "Miss ratio" if curves.metric == "miss-ratio" else "Hit rate"


def metric_heading(curves: Curves) -> str:
    return "Miss ratio (%)" if curves.metric == "miss-ratio" else rate_heading(curves.trace)


def in_metric(curves: Curves, hit_percent: float) -> float:
    return 100 - hit_percent if curves.metric == "miss-ratio" else hit_percent


def rate_heading(trace: ReplayedTrace) -> str:
    return "Blocks reused (%)" if trace.metadata.prompts else "Hit rate (%)"


def unit_name(trace: ReplayedTrace, unit: str) -> str:
    return "blocks" if trace.metadata.prompts and unit == "items" else unit


def size_heading(curves: Curves) -> str:
    return f"Cache ({unit_name(curves.trace, curves.unit)})"


def bare_size(trace: ReplayedTrace, size: int, unit: str) -> str:
    return capacity(size, "block") if unit_name(trace, unit) == "blocks" else amount(size, unit)


def full_size(trace: ReplayedTrace, scenario: Scenario, size: int, unit: str) -> str:
    worth = ", ".join(_worth(scenario, size))
    return bare_size(trace, size, unit) + (f" ({worth})" if worth and unit == "items" else "")


def size_in_words(curves: Curves, size: int) -> str:
    if size == UNLIMITED:
        return "no limit on size"
    if _is_ambiguous(curves, size):
        return exact_bytes(size)
    return full_size(curves.trace, curves.scenario, size, curves.unit)


def size_label(curves: Curves, size: int) -> str:
    """For the head of a column."""
    if size == UNLIMITED:
        return "unlimited"
    typed = next(each.label for each in curves.trace.sizes if (each.unit, each.cache_size) == (curves.unit, size))
    if curves.unit == "bytes":
        label = exact_bytes(size) if _is_ambiguous(curves, size) else byte_size(size)
    elif worth := _worth(curves.scenario, size):
        return f"{size} ({worth[-1]})"
    else:
        label = str(size)
    return f"{label} ({typed})" if typed.endswith("%") else label


def size_cell(curves: Curves, size: int) -> Cell:
    return Cell(size_label(curves, size), value=size)


def curve_label(curves: Curves, policy: PolicyMetadata) -> str:
    side = "lower" if curves.metric == "miss-ratio" else "upper"
    return f"{policy.label} ({side} bound)" if policy.is_bound else policy.label


def lead_cell(lead: Lead | None) -> Cell:
    return NO_CELL if lead is None else Cell("tie" if lead.is_tie else signed(lead.points), value=lead.points)


def plus_minus(mean: Mean, decimals: int = 2) -> str:
    return "" if mean.half is None else f"± {mean.half:,.{decimals}f}"


def rate_cell(curves: Curves, hit_percent: Mean, *, best: bool = False) -> Cell:
    """Miss ratios are compared by their quotient, so small ones get more digits."""
    decimals = 4 if curves.metric == "miss-ratio" and curves.best_hit_rate > 99 else 2
    value = in_metric(curves, hit_percent.value)
    return Cell(f"{value:.{decimals}f}", plus_minus(hit_percent, decimals), best, value)


def _is_ambiguous(curves: Curves, size: int) -> bool:
    place = bisect_left(curves.sizes, size)
    neighbours = curves.sizes[max(0, place - 1) : place + 2]
    return curves.unit == "bytes" and list(map(byte_size, neighbours)).count(byte_size(size)) > 1


def _worth(scenario: Scenario, blocks: int) -> list[str]:
    tokens = [capacity(blocks * scenario.block_tokens, "token")] if scenario.block_tokens else []
    return tokens + ([byte_size(blocks * scenario.block_bytes)] if scenario.block_bytes else [])
