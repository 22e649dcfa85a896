"""Which parts the report of a replay has. That depends on how many traces it covers."""

from collections.abc import Iterator, Sequence

from ...analysis.bounds import bound_warnings
from ...analysis.comparison import comparison_of, usual_baseline
from ...analysis.doubts import replay_doubts
from ...analysis.sweeps.across_traces import size_axes
from ...analysis.sweeps.merge import MergedReplays
from ...core.experiments import Replay
from ...core.words import plural, some_of
from ..comparison import sections as compared
from ..document import Block, Bullets, Heading, Paragraph
from ..doubts import doubts_over_traces
from ..presentation import Presentation
from ..trace.profile import traces_table
from . import many_traces as many
from .each_trace import each_trace_sections
from .sections import replay_appendix, replay_at_a_glance, replay_sections, replay_summary
from .size_axes import FEW_TRACES

_MOST_REMARKS = 5


def merged(replays: Sequence[Replay], shown: Presentation) -> MergedReplays:
    return MergedReplays(replays, shown.metric, shown.policies, shown.baseline, shown.traces)


class ReplayOutline:
    def __init__(self, replays: Sequence[Replay], shown: Presentation) -> None:
        self.replays, self._target = merged(replays, shown), shown.target
        baseline = shown.baseline or usual_baseline(self.replays)
        self._comparison = comparison_of(self.replays, baseline) if baseline else None
        has_many = len(self.replays.traces) > FEW_TRACES
        self._axes = size_axes(self.replays) if has_many else []
        """Empty for a few traces."""
        self._remarks = list(dict.fromkeys(line for each in replays for line in (*each.left_out, *each.warnings)))
        ran = {row.policy for each in replays for row in each.rows}
        self._never_ran = list(dict.fromkeys(p.label for each in replays for p in each.policies if p.label not in ran))

    @property
    def described(self) -> set[str]:
        """The digests of the traces whose origin the appendix gives."""
        return set() if self._axes else {trace.metadata.digest for trace in self.replays.traces.values()}

    def at_a_glance(self) -> Iterator[Block]:
        """The command has given its warnings already."""
        yield from self._over_the_traces()
        if self._axes:
            yield from many.many_at_a_glance(self._axes, self._target)
        else:
            yield from replay_at_a_glance(self.replays, self._target)
        if self._comparison:
            yield from compared.overview(self._comparison, with_plots=False)

    def main(self) -> Iterator[Block]:
        yield Heading("Summary")
        if self._axes:
            yield Paragraph(self._extent())
        yield from self._over_the_traces()
        if self._axes:
            yield from self._left_out()
            yield from (many.target_table(axis, self._target) for axis in self._axes if self._target is not None)
            yield from many.many_sections(self._axes)
        else:
            # Under several headings, what concerns them all must come before the first.
            summary, left_out = list(replay_summary(self.replays, self._target)), list(self._left_out())
            yield from [*left_out, *summary] if self.replays.curves[1:] else [*summary, *left_out]
            yield from replay_sections(self.replays, self._target)
        if self._comparison and self._comparison.rows:
            yield Heading("Comparison over the traces")
            yield from compared.overview(self._comparison, with_plots=bool(self._axes))

    def appendix(self) -> Iterator[Block]:
        if self._comparison and self._comparison.rows:
            yield Heading("The comparison at each size")
            yield from compared.details(self._comparison, after_plots=bool(self._axes))
        if self._axes:
            yield from each_trace_sections(self._axes)
            yield from (Heading("The traces"), *traces_table(list(self.replays.traces.values())))
        else:
            yield from replay_appendix(self.replays)
        if len(self._remarks) > _MOST_REMARKS:
            yield from (Heading("Warnings, and what was left out"), Bullets(self._remarks))

    def _over_the_traces(self) -> Iterator[Block]:
        if self._comparison:
            yield from (*compared.verdicts(self._comparison), *compared.caveats(self._comparison))
        elif self._axes:
            yield from many.one_policy_in_words(self._axes) if len(self.replays.labels) == 1 else ()
            yield from compared.caveats(comparison_of(self.replays, self.replays.labels[0]))
        else:
            yield from map(Paragraph, [*self.replays.left_out, *bound_warnings(self.replays.rows)])
        if self._axes:
            yield from map(Paragraph, doubts_over_traces(list(map(replay_doubts, self.replays.curves))))

    def _extent(self) -> str:
        requests = sum(trace.metadata.whole_requests for trace in self.replays.traces.values())
        traces, policies = plural(len(self.replays.traces), "trace"), self.replays.labels
        return f"{plural(len(policies), 'policy', 'policies')} on {traces}, with {plural(requests, 'request')} in all."

    def _left_out(self) -> Iterator[Block]:
        if len(self._remarks) > _MOST_REMARKS:
            absent = f"There is no result for {some_of(self._never_ran, 12)}. " if self._never_ran else ""
            yield Paragraph(f"{absent}The run gave {len(self._remarks):,} warnings, which stand near the end.")
        else:
            yield from map(Paragraph, self._remarks)
