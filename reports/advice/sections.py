"""The order of things in the report of advice, and in the terminal."""

from collections.abc import Iterator

from ...core.advice import SERVER_TITLES
from ...core.experiments import UNLIMITED, AnyAdvice, KeyValueAdvice
from ...core.rows import ChangeRow
from ...core.words import binary_size, plural, rough_duration
from ..document import Block, Bullets, Heading, Paragraph, Snippet
from . import key_value
from .exhibits import cause_table, change_table, group_causes_table, group_table, size_figure
from .verdicts import cautions, lead, shortness, target_sentence

_GROUPS_ON_SCREEN, _GROUPS_IN_A_REPORT = 6, 20
_METHOD = (
    "A model of the server was fitted to the outcomes in the log. Each prediction is the logged hit rate, moved by the "
    "difference that the change makes to that model on the same requests. The log cannot always tell whether a changed "
    "cache would already hold an object at its first request, so the range tries both. It also allows for the model's "
    "error, and for settings that were not given."
)


def advice_at_a_glance(advice: AnyAdvice) -> Iterator[Block]:
    yield from _summary(advice)
    yield cause_table(advice)
    yield from _groups(advice, _GROUPS_ON_SCREEN, in_full=False)
    yield from _configurations(advice)
    if notes := list(_notes(advice)):
        yield Bullets(notes)


def advice_sections(advice: AnyAdvice) -> Iterator[Block]:
    yield from _summary(advice)
    if advice.warnings:
        yield Bullets([f"Warning: {each}" for each in advice.warnings])
    yield from size_figure(advice)
    if blocks := list(_configurations(advice)):
        yield from (Heading("What to configure"), *blocks)
    yield from (Heading("Why requests miss"), cause_table(advice))
    yield from _groups(advice, _GROUPS_IN_A_REPORT, in_full=True)
    yield Heading("What this rests on")
    if advice.rows:
        yield Paragraph(key_value.METHOD if isinstance(advice, KeyValueAdvice) else _METHOD)
    if notes := list(_notes(advice)):
        yield Bullets(notes)


def _groups(advice: AnyAdvice, most: int, *, in_full: bool) -> Iterator[Block]:
    if not isinstance(advice, KeyValueAdvice):
        yield group_table(advice, most, in_full=in_full)
        yield from [group_causes_table(advice, most)] if in_full else []
        return
    yield key_value.pattern_table(advice, most, in_full=in_full)
    yield from [key_value.pattern_causes_table(advice, most)] if in_full else []
    if findings := list(key_value.findings(advice)):
        yield Bullets(findings)


def _summary(advice: AnyAdvice) -> Iterator[Block]:
    span = f"{plural(advice.requests, 'request')} in {rough_duration(advice.seconds)}"
    yield Heading(f"{advice.log}: {span}, logged by {SERVER_TITLES[advice.server]}")
    yield Paragraph(" ".join(lead(advice)))
    yield from (Paragraph(target_sentence(advice, row)) for row in advice.changes("target"))
    spared = "with the requests and bytes they spare the origin."
    if asked := advice.changes("what_if"):
        yield change_table(f"The changes you asked about, {spared}", [(row.change, row) for row in asked])
    if proposed := [(row.change, row) for row in advice.changes("proposed")]:
        proposed += [("all together", row) for row in advice.changes("together")]
        yield change_table(f"The changes worth making, {spared}", proposed)
    notes = [f'"All together" is {row.change}.' for row in advice.changes("together")]
    notes += dict.fromkeys(each for row in advice.rows if row.role != "curve" for each in cautions(row))
    if notes := [*notes, *shortness(advice, _advised(advice))]:
        yield Bullets(notes)


def _advised(advice: AnyAdvice) -> list[ChangeRow]:
    reached = [row for row in advice.changes("target") if row.hit_rate >= (row.target or 0)]
    return [*advice.changes("what_if"), *advice.changes("proposed"), *reached]


def _configurations(advice: AnyAdvice) -> Iterator[Block]:
    rows = _advised(advice)
    for row in {row.configuration or row.change: row for row in rows}.values():
        if row.configuration:
            yield Snippet(f"For {row.change}{_in_our_units(row)}:", row.configuration.split("\n"))


def _in_our_units(row: ChangeRow) -> str:
    """Redis's own spelling of a size means another here."""
    size = binary_size(row.size) if row.size and row.size < UNLIMITED and row.measured is not None else ""
    return "" if size in row.change else f" ({size})"


def _notes(advice: AnyAdvice) -> Iterator[str]:
    yield from advice.assumptions
    if advice.sample:
        rest = (
            "keys, as are the figures by pattern."
            if isinstance(advice, KeyValueAdvice)
            else "URLs. The present hit rates are exact."
        )
        yield f"The log is long, so the causes and the predictions are estimates from {advice.sample:.1%} of its {rest}"
