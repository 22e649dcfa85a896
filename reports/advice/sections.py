"""The order of things in the report of advice, and in the terminal."""

from collections.abc import Iterator

from ...core.advice import SERVER_TITLES
from ...core.experiments import ServerAdvice
from ...core.rows import ChangeRow
from ...core.words import plural, rough_duration
from ..document import Block, Bullets, Heading, Paragraph, Snippet
from .exhibits import cause_table, change_table, group_causes_table, group_table, size_figure
from .verdicts import cautions, lead, shortness, target_sentence

_GROUPS_ON_SCREEN, _GROUPS_IN_A_REPORT = 6, 20
_METHOD = (
    "A model of the server was fitted to the outcomes in the log. Each prediction is the logged hit rate, moved by the "
    "difference that the change makes to that model on the same requests. Its range lets none or all of the first "
    "requests in doubt become hits, and allows for the model's error and for settings that were not given."
)


def advice_at_a_glance(advice: ServerAdvice) -> Iterator[Block]:
    yield from _summary(advice)
    yield from (cause_table(advice), group_table(advice, _GROUPS_ON_SCREEN, in_full=False))
    yield from _configurations(advice)
    if notes := list(_notes(advice)):
        yield Bullets(notes)


def advice_sections(advice: ServerAdvice) -> Iterator[Block]:
    yield from _summary(advice)
    if advice.warnings:
        yield Bullets([f"Warning: {each}" for each in advice.warnings])
    yield from size_figure(advice)
    yield from (Heading("Why requests miss", 2), cause_table(advice))
    yield from (group_table(advice, _GROUPS_IN_A_REPORT, in_full=True), group_causes_table(advice, _GROUPS_IN_A_REPORT))
    if blocks := list(_configurations(advice)):
        yield from (Heading("What to configure", 2), *blocks)
    yield from (Heading("What this rests on", 2), Paragraph(_METHOD))
    if notes := list(_notes(advice)):
        yield Bullets(notes)


def _summary(advice: ServerAdvice) -> Iterator[Block]:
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
    notes += dict.fromkeys(each for row in advice.rows for each in cautions(row))
    if notes := [*notes, *shortness(advice, _advised(advice))]:
        yield Bullets(notes)


def _advised(advice: ServerAdvice) -> list[ChangeRow]:
    reached = [row for row in advice.changes("target") if row.hit_rate >= (row.target or 0)]
    return [*advice.changes("what_if"), *advice.changes("proposed"), *reached]


def _configurations(advice: ServerAdvice) -> Iterator[Block]:
    rows = _advised(advice)
    for row in {row.configuration or row.change: row for row in rows}.values():
        if row.configuration:
            yield Snippet(f"For {row.change}:", row.configuration.split("\n"))


def _notes(advice: ServerAdvice) -> Iterator[str]:
    yield from advice.assumptions
    if advice.sample:
        yield (
            f"The log is long, so the causes and the predictions are estimates from {advice.sample:.1%} of its URLs. "
            "The present hit rates are exact."
        )
