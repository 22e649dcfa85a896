"""Between the sizes and counts that users give and read, and those of a trace that may be a sample of their log."""

from dataclasses import replace

import numpy as np

from ..core.errors import TracekitError, warn
from ..engine.task import Counts
from ..store.traces import POSITIONS, ROW_GROUP, TraceReader

_LEAST_ITEMS = 10
_ROUGH_ITEMS = 100


class Scale:
    """`marks` count requests of the whole log. For a trace that is no sample, nothing changes."""

    def __init__(self, trace: TraceReader, marks: list[int]) -> None:
        self._name, self._sample, self.marks = trace.name, trace.metadata.sample, marks
        self.sampled_marks = tuple(marks)
        if self._sample:
            starts = range(0, trace.metadata.requests, ROW_GROUP)
            positions = (trace.column(POSITIONS, "position", start, ROW_GROUP) for start in starts)
            self.sampled_marks = tuple(np.sum([np.searchsorted(each, marks) for each in positions], axis=0).tolist())
            if self.sampled_marks[0] == self.sampled_marks[-1]:
                raise TracekitError(f"None of the counted requests is in the sample {trace.name}. Count more of them.")

    def least(self, in_bytes: bool) -> int:
        """The smallest size that can be scaled."""
        if not self._sample:
            return 1
        return round(_LEAST_ITEMS * ((self._sample.mean_size or 1) if in_bytes else 1) / self._sample.share)

    def check(self, label: str, size: int, in_bytes: bool) -> None:
        if not self._sample:
            return
        least = self.least(in_bytes)
        if size < least:
            raise TracekitError(
                f"The size {label} is too small for {self._name}, a sample of {self._sample.percent}: it would hold "
                f"under {_LEAST_ITEMS} objects. Give {least:,}{'B' if in_bytes else ''} or more, or a larger --sample."
            )
        if size * _LEAST_ITEMS < least * _ROUGH_ITEMS:
            warn(f"The size {label} holds under {_ROUGH_ITEMS} of the items in {self._name}, so its rates are rough.")

    def capacity(self, size: int) -> int:
        return max(1, round(size * self._sample.share)) if self._sample else size

    def hits(self, counts: Counts) -> int:
        """A hot key that the sample takes or lacks swings its hits, but hardly its misses. So those are scaled."""
        if not self._sample:
            return sum(counts.hits)
        misses = self.sampled_marks[-1] - self.sampled_marks[0] - sum(counts.hits)
        return max(0, self.marks[-1] - self.marks[0] - self.count(misses))

    def count(self, sampled: int) -> int:
        return round(sampled / self._sample.share) if self._sample else sampled

    def whole(self, counts: Counts) -> Counts:
        """The timeline, the counters and the bytes, in the same way."""
        if not self._sample:
            return counts
        misses = (np.diff(self.sampled_marks) - counts.hits) / self._sample.share
        timeline = np.maximum(np.diff(self.marks) - misses, 0).round().astype(int).tolist()
        mean_size = self._sample.mean_size or counts.all_bytes / (self.sampled_marks[-1] - self.sampled_marks[0])
        all_bytes = round(mean_size * (self.marks[-1] - self.marks[0]))
        hit_bytes = max(0, all_bytes - self.count(counts.all_bytes - counts.hit_bytes))
        counters = counts.counters and list(map(self.count, counts.counters))
        return replace(counts, hits=timeline, counters=counters, hit_bytes=hit_bytes, all_bytes=all_bytes)
