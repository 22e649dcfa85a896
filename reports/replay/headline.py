"""The answer of a replay, in sentences that are true of every size that they cover."""

from collections.abc import Iterator

from ...analysis.sweeps.curves import Curves, contenders
from ...analysis.sweeps.ranking import Stretch, Verdict
from ...core.experiments import UNLIMITED, PolicyMetadata
from ...core.words import joined, signed_span, some_of
from ..labels import rate_cell, rate_name, size_in_words
from ..notes import knowledge_notes
from .fetches import overload, winners_load

_MOST_STRETCHES = 4


def headline_of(curves: Curves, verdict: Verdict | None) -> tuple[str, str]:
    """The answer, and what must be said with it."""
    if verdict is None or len(contenders(curves.policies)) == 1:
        named = [verdict.winner] if verdict else list(curves.policies)
        sentences = [f"{each.label} {_reach(curves, each)}." for each in named]
    else:
        is_brief = len(verdict.stretches) <= _MOST_STRETCHES
        leading = [each.best[0] for each in verdict.stretches] if is_brief else [verdict.winner]
        named = list({each.label: each for each in leading}.values())
        sentences = [*_contest(curves, verdict), *_reservations(curves, verdict, named)]
    loads = (sentence for each in named for sentence in winners_load(curves, each))
    return " ".join(sentences), " ".join([*loads, *knowledge_notes(named), *overload(curves)])


def rate_in_words(curves: Curves, label: str, size: int) -> str:
    cell = rate_cell(curves, curves.points[label, size].hit_rate)
    return f"{cell.text}% {cell.aside}".strip()


def _reach(curves: Curves, policy: PolicyMetadata) -> str:
    verb, of_what = ("reuses", " of the prompt blocks") if curves.trace.metadata.prompts else ("hits", "")
    own = list(curves.along(policy))
    ends = [
        f"{rate_in_words(curves, policy.label, size)}{'' if n else of_what} with {size_in_words(curves, size)}"
        for n, size in enumerate(sorted({own[0], own[-1]}))
    ]
    return f"{'misses' if curves.metric == 'miss-ratio' else verb} {joined(ends)}"


def _contest(curves: Curves, verdict: Verdict) -> Iterator[str]:
    first, last = verdict.stretches[0], verdict.stretches[-1]
    sizes = sum(len(each.sizes) for each in verdict.stretches)
    every = f"every {'limited ' if UNLIMITED in curves.sizes and last.sizes[-1] != UNLIMITED else ''}size"
    aside = ", offline policies aside" if any(each.foresight for each in curves.policies) else ""
    if first is last:
        where = f"at {every}" if len(curves.sizes) > 1 else "at this size"
        yield f"{_who(first)} {where}{aside}."
        yield f"{first.best[0].label if first.best[1:] else 'It'} {_reach(curves, first.best[0])}."
    else:
        if len(verdict.stretches) <= _MOST_STRETCHES:
            who = "; ".join(f"{_who(each)} {_where(curves, each)}" for each in verdict.stretches)
        else:
            who = f"{verdict.winner.label} is best most often, alone or in a tie at {verdict.wins} of {sizes} sizes"
        yield f"No policy is best at {every}{aside}: {who}."
        ends = [
            f"{rate_in_words(curves, each.best[0].label, size)} with {size_in_words(curves, size)}"
            for each, size in ((first, first.sizes[0]), (last, last.sizes[-1]))
        ]
        yield f"The best {rate_name(curves).lower()} is {joined(ends)}."
    if verdict.gains_over_lru:
        yield f"The {'' if first is last else 'best '}gain over lru is {signed_span(verdict.gains_over_lru)} points."


def _who(stretch: Stretch) -> str:
    if stretch.best[1:]:
        return f"{some_of([each.label for each in stretch.best], 4)} tie for best"
    return f"{stretch.best[0].label} is best{', alone or in a tie,' if stretch.has_other_ties else ''}"


def _where(curves: Curves, stretch: Stretch) -> str:
    low, high = (size_in_words(curves, size) for size in (stretch.sizes[0], stretch.sizes[-1]))
    return f"with {low}" if low == high else f"from {low} to {high}"


def _reservations(curves: Curves, verdict: Verdict, named: list[PolicyMetadata]) -> Iterator[str]:
    if verdict.is_partial:
        yield "Not every policy was replayed at every size."
    if any(curves.overruns(size, point) for (_, size), point in curves.points.items()):
        yield "A server does not compete where it takes more than the size, unless all do."
    if once := [each.label for each in named if each.random and any(p.runs == 1 for p in curves.along(each).values())]:
        who = f"{joined(once)} {'are' if once[1:] else 'is'}"
        yield f"{who} random and ran once, so this may be chance; --runs would tell."
