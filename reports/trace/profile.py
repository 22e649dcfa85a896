"""A trace's metadata and profile."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from ...core.options import listed
from ...core.trace_metadata import Profile, TraceMetadata, ZipfFit
from ...core.words import plural
from ..document import Block, Bullets, Cell, Figure, Look, Paragraph, Series, Table, percentage, quantity, text_table
from ..looks import DOTTED, numbered_look

if TYPE_CHECKING:  # `ingest` loads this file, and has no use for results.
    from ...core.experiments import ReplayedTrace

_MOST_SOURCES = 3
_SIZE_KINDS = {"stated": "stated", "earlier": "from an earlier record", "later": "from a later record"}
_SIZE_KINDS |= {"part": "from the largest part", "median": "from the median object"}


def trace_in_words(name: str, trace: TraceMetadata) -> Paragraph:
    """The answer of the commands that make or show a trace."""
    kept = f"A sample of {trace.sample.percent} of the keys, {name} has" if trace.sample else f"{name} has"
    text = f"{kept} {plural(trace.requests, 'request')} for {plural(trace.distinct, 'unique object')}."
    if trace.logged_hits is not None:
        text += f" The log itself shows a hit rate of {trace.logged_hits / trace.requests:.2%}."
    text += f" An infinite cache that starts empty would hit {1 - trace.distinct / trace.requests:.2%}"
    return Paragraph(f"{text}, were the writes left out." if trace.writes else f"{text}.")


def traces_table(traces: Sequence["ReplayedTrace"]) -> Iterator[Block]:
    """Where they are too many for a profile each."""
    rows = [
        [
            Cell(each.name),
            Cell(each.metadata.origin.layout),
            *map(quantity, (each.metadata.whole_requests, each.metadata.whole_library)),
            percentage(each.metadata.profile.demand_ceiling if each.metadata.profile else None),
            quantity(each.metadata.origin.lines.malformed if each.metadata.origin.lines else None),
        ]
        for each in traces
    ]
    header = ["Trace", "Kind", "Requests", "Objects", "Maximum hit rate (%)", "Lines malformed"]
    yield Table("The maximum hit rate is that of an infinite cache that starts empty", header, rows, (0, 1))
    if notices := [f"{each.name}: {notice}" for each in traces for notice in each.metadata.origin.notices]:
        yield Bullets(notices)


def trace_blocks(trace: "ReplayedTrace") -> Iterator[Block]:
    metadata = trace.metadata
    yield from origin_blocks(trace.name, metadata, recorded=not metadata.profile)
    yield from notice_blocks(metadata)
    if metadata.profile:
        yield profile_table(metadata, metadata.profile)
        yield from profile_figures(trace.name, metadata.profile)


def notice_blocks(metadata: TraceMetadata) -> Iterator[Block]:
    if metadata.origin.notices:
        yield Bullets(metadata.origin.notices)


def origin_blocks(name: str, trace: TraceMetadata, *, recorded: bool = False) -> Iterator[Block]:
    """Where the requests came from, and what became of every line. `recorded` stands in for the profile."""
    sources, lines, details = trace.origin.sources, trace.origin.lines, dict(trace.origin.details)
    rows = (
        [("Read as", trace.origin.layout)]
        if lines
        else [("Made as" if sources else "Generated as", trace.origin.layout)]
    )
    if sources:
        more = f" and {len(sources) - _MOST_SOURCES:,} more" if len(sources) > _MOST_SOURCES else ""
        rows.append(("Read from", ", ".join(sources[:_MOST_SOURCES]) + more))
    if trace.origin.options:
        rows.append(("Options", ", ".join(f"{name}={listed(value)}" for name, value in trace.origin.options.items())))
    rows += [(f"{_words(role)} from", str(field)) for role, field in details.pop("columns", {}).items()]
    if sample := trace.sample:
        whole = f"The whole log has {plural(sample.requests, 'request')}; the figures below are the sample's"
        rows.append(("Sample", f"{sample.percent} of the keys, with seed {sample.seed}. {whole}"))
    objects = "Unique objects" if trace.distinct == trace.library else "Objects in the catalogue"
    rows += [("Requests", f"{trace.requests:,}"), (objects, f"{trace.library:,}")]
    if recorded:
        rows += _recorded(trace)
    if trace.size_kinds:
        rows.append(("Sizes", ", ".join(f"{count:,} {_SIZE_KINDS[kind]}" for kind, count in trace.size_kinds.items())))
    if lines:
        reasons = ", ".join(f"{reason} {count:,}" for reason, count in lines.filtered.items())
        rows.append(("Lines kept", f"{lines.kept:,}"))
        rows.append(("Lines filtered", f"{sum(lines.filtered.values()):,}" + (f" ({reasons})" if reasons else "")))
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


def _recorded(trace: TraceMetadata) -> Iterator[tuple[str, str]]:
    """What the log holds beside its requests."""
    if trace.writes or trace.deletes:
        with_ttl = f" ({trace.writes_with_ttl:,} with a TTL)" if trace.writes_with_ttl else ""
        yield "Writes", f"{trace.writes:,}{with_ttl}"
        yield "Deletes", f"{trace.deletes:,}"
    if trace.logged_hits is not None:
        yield "Logged hits", f"{trace.logged_hits:,} ({trace.logged_hits / trace.requests:.2%} of the requests)"
        if unknown := trace.requests - trace.logged:
            yield "Requests with no cache status", f"{unknown:,}"
    if (statistics := trace.origin.statistics) and statistics.requests > 0:
        hits = statistics.rise("hits")
        yield "Hits by the server's count", f"{hits:,} of {statistics.requests:,} ({hits / statistics.requests:.2%})"
    if trace.prompts is not None:
        yield "Prompts", f"{trace.prompts:,}"


def profile_table(trace: TraceMetadata, profile: Profile) -> Table:
    fit, drift = profile.zipf, profile.drift
    rows = [
        *_recorded(trace),
        ("Unique objects requested", f"{trace.distinct:,}"),
        ("Share of them requested once", f"{profile.requested_once:.2%}"),
        ("Maximum hit rate (an infinite cache that starts empty)", f"{profile.demand_ceiling:.2%}"),
        (f"Zipf exponent, fitted on ranks 1 to {fit.last_rank:,}", f"{fit.alpha:.2f}")
        if fit
        else ("Zipf exponent", "too few repeats to fit"),
        (f"Of the top {profile.drift_top:,} objects at the start, those on top at the end", f"{drift[-1]:.0%}"),
    ]
    return text_table("", ["Profile", "Value"], rows, (0, 1))


def profile_details(profile: Profile) -> Iterator[Table]:
    """The two figures as tables, for the terminal."""
    pairs = list(zip(profile.ranks, profile.counts, strict=True))
    shown = sorted({pairs[round(n * (len(pairs) - 1) / 6)] for n in range(7)})
    header, counts = ["Rank", *(f"{rank:,}" for rank, _ in shown)], ["Requests", *(f"{n:,}" for _, n in shown)]
    yield text_table("Rank against frequency", header, [counts])
    slices = [str(number) for number in range(1, len(profile.drift) + 1)]
    yield text_table(_drift_caption(profile), ["Slice", *slices], [["Share", *(f"{n:.0%}" for n in profile.drift)]])


def profile_figures(name: str, profile: Profile) -> Iterator[Figure]:
    series = [Series("requests", numbered_look(0), profile.ranks, profile.counts)]
    if fit := profile.zipf:
        series.append(zipf_line(f"Zipf, α = {fit.alpha:.2f}", "#000000", fit))
    yield Figure("Rank against frequency.", name, "Rank", "Requests", series, log_x=True, log_y=True)
    shares = [100 * share for share in profile.drift]
    series = [Series(f"the first top {profile.drift_top:,}", numbered_look(1), range(1, len(shares) + 1), shares)]
    yield Figure(_drift_caption(profile), name, "Slice of the trace", "Still on top (%)", series, y_range=(0, 104))


def zipf_line(label: str, colour: str, fit: ZipfFit) -> Series:
    ends = [1, fit.last_rank]
    return Series(label, Look(colour, "", DOTTED), ends, [fit.first_count * rank**-fit.alpha for rank in ends])


def _drift_caption(profile: Profile) -> str:
    return (
        f"Drift: the trace is cut into {plural(len(profile.drift), 'equal slice')}. Of the first slice's "
        f"{profile.drift_top:,} most requested objects, this share is also on top in each. Chance alone can keep it "
        "under 100%."
    )
