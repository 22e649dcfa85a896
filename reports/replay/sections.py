"""The order of things in the report of a replay on a few traces, and in the terminal."""

from collections.abc import Callable, Iterable, Iterator

from ...analysis.sweeps.curves import Curves, Policies, by_regime
from ...analysis.sweeps.merge import MergedReplays
from ...analysis.sweeps.ranking import prefetchers
from ..charts import fit_one_figure
from ..document import Block, Heading, Paragraph
from ..labels import headline, rate_name, trace_title, under
from ..trace.profile import trace_blocks
from .banks import ABOUT_BANKS, bank_table, banks_by_trace, savings_table
from .fetches import fetch_blocks
from .independence import che_blocks
from .operation import causes_figure, lower_bound_note, operator_blocks
from .rate_figures import main_figure, size_figures, time_figures
from .rate_tables import byte_tables, hit_table, hit_tables, method_notes, refresh_tables
from .summary import best_table, lead
from .targets import sizing_hint
from .tuning import best_settings, ttl_figures, tuning_figures

_Blocks = Callable[[Curves], Iterable[Block]]


def replay_at_a_glance(replays: MergedReplays, target: float | None) -> Iterator[Block]:
    for curves in replays.curves:
        yield Heading(headline(curves.trace) + _setting(replays, curves))
        yield from lead(curves, target)
        if len(curves.points) > 1:
            yield from (*hit_tables(curves), *byte_tables(curves))
            loading = prefetchers(curves, curves.policies)
            yield from fetch_blocks(
                curves, [each for each in curves.policies if each in loading or each.label == "lru"]
            )
            yield from (*best_settings(curves), *bank_table(curves), *operator_blocks(curves))
        yield from (*lower_bound_note(curves), *method_notes(curves, curves.policies))
        if target is None and len(curves.points) > 1:
            yield from sizing_hint(curves)


def rate_blocks(curves: Curves, regime: str, policies: Policies) -> Iterator[Block]:
    """Wherever the best hit rates are marked, the fetches follow."""
    yield hit_table(curves, regime, policies)
    yield from fetch_blocks(curves, policies)
    yield from method_notes(curves, policies)
    yield from refresh_tables(curves, policies)


def replay_summary(replays: MergedReplays, target: float | None) -> Iterator[Block]:
    for curves in replays.curves:
        about = headline(curves.trace) + _setting(replays, curves)
        yield Heading(about, 2) if replays.curves[1:] else Paragraph(f"{about}.")
        yield from (*lead(curves, target), *best_table(curves))


def replay_sections(replays: MergedReplays, target: float | None) -> Iterator[Block]:
    def rates(curves: Curves) -> Iterator[Block]:
        yield from [main_figure(curves)] if curves.limited().sizes else []
        yield from hit_tables(curves)
        yield from (*lower_bound_note(curves), *method_notes(curves, curves.policies))
        yield from sizing_hint(curves) if target is None else ()

    def load(curves: Curves) -> Iterator[Block]:
        yield from (*byte_tables(curves), *fetch_blocks(curves, curves.policies))

    if not replays.curves:
        return
    yield from _section(f"{rate_name(replays.curves[0])} against cache size", replays, rates)
    if banks := list(bank_table(replays.curves[0]) if len(replays.curves) == 1 else banks_by_trace(replays)):
        yield from (Heading("Counter banks"), Paragraph(ABOUT_BANKS))
        yield from banks
        yield from _parts(replays, savings_table)
    yield from _section("The load on the origin", replays, load)
    by_trace = ([each for each in replays.curves if each.trace.name == name] for name in replays.traces)
    if figures := [figure for its_curves in by_trace for figure in ttl_figures(its_curves)]:
        yield from (Heading("The TTL"), *figures)
    yield from _section("Tuning", replays, lambda each: (*best_settings(each), *tuning_figures(each)))
    yield from _section("Memory, and why requests miss", replays, operator_blocks)


def replay_appendix(replays: MergedReplays) -> Iterator[Block]:
    def in_panels(curves: Curves) -> Iterator[Block]:
        for regime, policies in () if fit_one_figure(curves.policies) else by_regime(curves.policies):
            if drawn := [policy for policy in policies if curves.limited().along(policy)]:
                yield from size_figures(curves.limited(), regime, drawn)

    def over_time(curves: Curves) -> Iterator[Block]:
        for regime, policies in by_regime(curves.policies):
            yield from time_figures(curves, regime, policies)

    yield from _section("Every policy against cache size", replays, in_panels)
    yield from _section("Over time", replays, over_time)
    yield from _section("Why requests miss, at each size", replays, causes_figure)
    yield from _section("How independent the requests are", replays, che_blocks)
    yield from _section("The bandits' refresh", replays, lambda each: refresh_tables(each, each.policies))
    if replays.traces:
        yield Heading("The traces" if len(replays.traces) > 1 else "The trace")
    for trace in replays.traces.values():
        yield from [Heading(trace_title(trace), 2)] if len(replays.traces) > 1 else []
        yield from trace_blocks(trace)


def _section(title: str, replays: MergedReplays, blocks_of: _Blocks) -> list[Block]:
    """Nothing, if no trace has anything to show."""
    return [Heading(title), *parts] if (parts := list(_parts(replays, blocks_of))) else []


def _parts(replays: MergedReplays, blocks_of: _Blocks) -> Iterator[Block]:
    for curves in replays.curves:
        if (blocks := list(blocks_of(curves))) and replays.curves[1:]:
            yield Heading(trace_title(curves.trace) + _setting(replays, curves), 2)
        yield from blocks


def _setting(replays: MergedReplays, curves: Curves) -> str:
    has_both = len({each.unit for each in replays.curves}) > 1
    return (f", sizes in {curves.unit}" if has_both else "") + under(curves.scenario)
