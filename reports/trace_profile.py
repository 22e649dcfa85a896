"""A trace's facts and profile."""

from collections.abc import Iterator

from .document import Block, Bullets, Figure, Look, Series, Table, text_table
from .looks import DOTTED, numbered_look
from .measured import Replayed
from .trace_facts import Origin, Profile, TraceFacts
from .words import plural

_MOST_SOURCES = 3
_MEANINGS = {
    "http": "HTTP requests",
    "key-value": "key-value operations",
    "block": "block accesses",
    "prompt": "prompts' blocks",
    "key": "bare keys",
}
_SIZE_KINDS = {
    "stated": "stated",
    "earlier": "from an earlier record",
    "later": "from a later record",
    "part": "from the largest part",
    "median": "from the median item",
}


def headline(trace: Replayed) -> str:
    facts, marks = trace.facts, trace.marks
    about = "about " * bool(facts.sample)
    counts = f"{plural(facts.whole_requests, 'request')}, a library of {about}{plural(facts.whole_library, 'item')}"
    if facts.prompts:
        counts = f"{plural(facts.prompts, 'prompt')} of {plural(facts.requests, 'block')}, {facts.library:,} distinct"
    if facts.sample:
        counts += f"; all rates are estimates from a sample of {facts.sample.percent} of the keys"
    if (marks[0], marks[-1]) != (0, facts.whole_requests):
        counts += f"; requests {marks[0] + 1:,} to {marks[-1]:,} are counted"
    return f"{trace.name}: {counts}"


def taken_for(origin: Origin) -> str:
    layers = " in ".join([origin.format, *reversed(origin.wrapping)])
    return f"{layers} ({_MEANINGS[origin.meaning]})" if origin.meaning else layers


def origin(name: str, trace: TraceFacts, *, recorded: bool = False) -> Iterator[Block]:
    """Where the requests came from, and what became of every line. `recorded` stands in for the profile."""
    sources, lines, details = trace.origin.sources, trace.origin.lines, dict(trace.origin.details)
    rows = [("Read as", taken_for(trace.origin))] if lines else [("Generated as", trace.origin.format)]
    if sources:
        more = f" and {len(sources) - _MOST_SOURCES:,} more" if len(sources) > _MOST_SOURCES else ""
        rows.append(("Read from", ", ".join(sources[:_MOST_SOURCES]) + more))
    if trace.origin.options:
        rows.append(("Options", ", ".join(f"{name}={value}" for name, value in trace.origin.options.items())))
    rows += [(f"{_words(role)} from", str(field)) for role, field in details.pop("columns", {}).items()]
    if sample := trace.sample:
        whole = f"The whole log has {plural(sample.requests, 'request')}; the figures below are the sample's"
        rows.append(("Sample", f"{sample.percent} of the keys, with seed {sample.seed}. {whole}"))
    rows += [("Requests", f"{trace.requests:,}"), ("Library", f"{trace.library:,}")]
    if recorded:
        rows += _recorded(trace)
    if trace.size_kinds:
        rows.append(("Sizes", ", ".join(f"{count:,} {_SIZE_KINDS[kind]}" for kind, count in trace.size_kinds.items())))
    if lines:
        reasons = ", ".join(f"{reason} {count:,}" for reason, count in lines.filtered.items())
        rows.append(("Lines kept", f"{lines.kept:,}"))
        rows.append(("Lines filtered", f"{sum(lines.filtered.values()):,}" + f" ({reasons})" * bool(reasons)))
        rows.append(("Lines malformed", f"{lines.malformed:,}"))
    rows += [(_words(name), f"{count:,}") for name, count in details.items()]
    rows += [(f"Requests with no {name}", f"{count:,}") for name, count in trace.missing.items()]
    if trace.profile:
        rows.append(("Content digest", trace.digest[:16]))
    yield text_table("", ["Trace", name], rows, (0, 1))
    if lines and lines.first_malformed:
        yield Bullets(lines.first_malformed)


def _words(name: str) -> str:
    return "TTL" if name == "ttl" else name.replace("_", " ").capitalize()


def _recorded(trace: TraceFacts) -> Iterator[tuple[str, str]]:
    """What the log holds beside its requests."""
    if trace.writes or trace.deletes:
        with_ttl = f" ({trace.writes_with_ttl:,} with a TTL)" if trace.writes_with_ttl else ""
        yield "Writes", f"{trace.writes:,}{with_ttl}"
        yield "Deletes", f"{trace.deletes:,}"
    if trace.logged_hits is not None:
        yield "Logged hits", f"{trace.logged_hits:,} ({trace.logged_hits / trace.requests:.2%} of the requests)"
        if unknown := trace.requests - trace.logged:
            yield "Requests with no cache status", f"{unknown:,}"
    if trace.prompts is not None:
        yield "Prompts", f"{trace.prompts:,}"


def profile_table(trace: TraceFacts, profile: Profile) -> Table:
    fit, drift = profile.zipf, profile.drift
    rows = [
        *_recorded(trace),
        ("Distinct items requested", f"{trace.distinct:,}"),
        ("Share of them requested once", f"{profile.requested_once:.2%}"),
        ("Ceiling on demand caching (first requests miss)", f"{profile.demand_ceiling:.2%}"),
        (f"Zipf exponent, fitted on ranks 1 to {fit.last_rank:,}", f"{fit.alpha:.2f}")
        if fit
        else ("Zipf exponent", "too few repeats to fit"),
        (f"Share of the opening top {profile.drift_top:,} still there at the end", f"{drift[-1]:.0%}"),
    ]
    return text_table("", ["Profile", "Value"], rows)


def profile_details(profile: Profile) -> Iterator[Table]:
    """The two figures as tables, for the terminal."""
    pairs = list(zip(profile.ranks, profile.counts, strict=True))
    shown = sorted({pairs[round(n * (len(pairs) - 1) / 6)] for n in range(7)})
    yield text_table(
        "Rank against frequency",
        ["Rank", *(f"{rank:,}" for rank, _ in shown)],
        [["Requests", *(f"{count:,}" for _, count in shown)]],
    )
    slices = [str(number) for number in range(1, len(profile.drift) + 1)]
    yield text_table(
        _drift_caption(profile),
        ["Slice", *slices],
        [["Share", *(f"{share:.0%}" for share in profile.drift)]],
    )


def profile_figures(name: str, profile: Profile) -> Iterator[Figure]:
    series = [Series("requests", numbered_look(0), profile.ranks, profile.counts)]
    if fit := profile.zipf:
        ends = [1, fit.last_rank]
        fitted = [fit.first_count * rank**-fit.alpha for rank in ends]
        series.append(Series(f"Zipf, α = {fit.alpha:.2f}", Look("#000000", "", DOTTED), ends, fitted))
    yield Figure("Rank against frequency.", name, "Rank", "Requests", series, log_x=True, log_y=True)
    shares = [100 * share for share in profile.drift]
    series = [Series(f"opening top {profile.drift_top:,}", numbered_look(1), range(1, len(shares) + 1), shares)]
    yield Figure(
        _drift_caption(profile),
        name,
        "Slice of the trace",
        "Still on top (%)",
        series,
        y_range=(0, 104),
    )


def _drift_caption(profile: Profile) -> str:
    return (
        f"Drift: the share of the first slice's top {profile.drift_top:,} that is also on top in each of "
        f"{plural(len(profile.drift), 'equal slice')}. Chance alone can keep it under 100%."
    )
