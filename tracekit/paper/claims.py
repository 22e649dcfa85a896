"""What the paper says of its simulations, and the verdict on each statement."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import polars as pl

from . import criteria as by
from .experiments import COUNTERS_READ_AT, IRM, LEAST_REQUESTS, LIBRARIES, TRACES, WINDOWS

VERDICTS = {True: "holds", False: "does not hold", None: "not tested"}
_FULL = [f"full-{items}" for items in LIBRARIES]
_LONG_WINDOWS = ["lfu-lite", *(f"lfu-lite:window={window}" for window in WINDOWS[2:])]
_FORGETTING = (("lfu-change", "lfu"), ("lfu-lite-change", "lfu-lite"))
_OTHER_BANDITS = TRACES["rotating"].partial.replace("cb-si-change,", "")


def _claims() -> Iterator[tuple[str, by.Criterion]]:
    yield "LFU has constant regret", by.constant("full-1000", "lfu")
    yield "WLFU has linear regret", by.linear("full-1000", "wlfu")
    for items in LIBRARIES:
        yield f"LFU-Lite has constant regret at L = {items:,}", by.constant(f"full-{items}", "lfu-lite")
    for items, experiment in zip(LIBRARIES, _FULL, strict=True):
        few = by.counters_between(experiment, "lfu-lite", COUNTERS_READ_AT, 35, 45)
        yield f"LFU-Lite keeps 35 to 45 counters at L = {items:,}", few
    alike = by.counters_alike("windows", _LONG_WINDOWS)
    yield "LFU-Lite's bank hardly changes with a long window (691, 1,382, 2,764)", alike
    yield "CB-FPS has constant regret at L = 100", by.constant("partial-100", "cb-fps")
    for items in (100, 1000, 10_000):
        experiment, where = f"partial-{items}", f"at L = {items:,}"
        yield f"CB-SI has constant regret {where}", by.constant(experiment, "cb-si")
        yield f"CB-MPS has logarithmic regret {where}", by.logarithmic(experiment, "cb-mps")
        if items > 100:
            yield f"CB-SILite has constant regret {where}", by.constant(experiment, "cb-si-lite")
            near = by.regret_a_little_above(experiment, "cb-si-lite", "cb-si")
            yield f"CB-SILite is a little worse than CB-SI {where}", near
    yield "CB-SILite keeps few counters", by.counters_few([f"partial-{items}" for items in LIBRARIES], "cb-si-lite")
    yield "Web: LFU and LFU-Lite beat LRU", by.beats("web", "lfu,lfu-lite", "lru")
    yield "Web: LFU-Lite does as well as LFU", by.matches("web", "lfu-lite", "lfu")
    yield "Web: LFU-Lite needs a fraction of the counters", by.bank_small("web", "lfu-lite")
    yield "Web: CB-SI beats CB-SILite and CB-MPS", by.beats("web", "cb-si", "cb-si-lite,cb-mps")
    yield "YouTube: LFU and LFU-Lite beat LRU", by.beats("youtube", "lfu,lfu-lite", "lru")
    yield "YouTube: their forgetting forms do better", by.improves("youtube", *_FORGETTING)
    yield "YouTube: CB-SI and CB-SILite beat CB-MPS", by.beats("youtube", "cb-si,cb-si-lite", "cb-mps")
    rotating = partial(by.beats, "rotating")
    yield "Rotating: LRU beats LFU and LFU-Lite in a small cache", rotating("lru", "lfu,lfu-lite", "the smallest size")
    yield "Rotating: LFU and LFU-Lite beat LRU in a large cache", rotating("lfu,lfu-lite", "lru", "the largest size")
    yield "Rotating: their forgetting forms beat LRU", by.beats("rotating", "lfu-change,lfu-lite-change", "lru")
    yield "Rotating: CB-SI with forgetting beats every other bandit", rotating("cb-si-change", _OTHER_BANDITS)
    for trace, name in (("web", "Web"), ("youtube", "YouTube"), ("rotating", "Rotating")):
        yield f"{name}: CB-SILite's bank is small", by.bank_small(trace, "cb-si-lite")


class Judgement(NamedTuple):
    claim: str
    rule: str
    finding: by.Finding

    @property
    def verdict(self) -> str:
        return VERDICTS[self.finding.met]

    @property
    def measured(self) -> str:
        """With what it would take to tell, where this run cannot."""
        return "; ".join(filter(None, [self.finding.measured, self.finding.needs and f"needs {self.finding.needs}"]))


def judgements(data: by.Data) -> list[Judgement]:
    return [Judgement(claim, criterion.rule, _judged(criterion, data)) for claim, criterion in _claims()]


def claims_table(judged: Sequence[Judgement]) -> pl.DataFrame:
    rows = [(each.claim, each.rule, each.measured, each.verdict) for each in judged]
    return pl.DataFrame(rows, ["claim", "criterion", "measured", "verdict"], orient="row")


def _judged(criterion: by.Criterion, data: by.Data) -> by.Finding:
    for name in criterion.experiments:
        if name not in data:
            return by.Finding("", None, f"{TRACES[name].flag} TRACE")
        if data[name].failures:
            return by.Finding(f"failed: {data[name].failures[0]}", None, "a run in which no policy fails")
    finding = criterion.judge(data)
    for name in criterion.experiments:
        if name in IRM and by.regret_of(data[name]).setting.requests < (whole := IRM[name].requests[0]):
            return by.Finding(finding.measured, None, f"runs of {whole:,} requests (no --quick)")
        if name in TRACES and by.curves_of(data[name]).trace.metadata.requests < LEAST_REQUESTS:
            needs = f"a trace of {LEAST_REQUESTS:,} requests or more, a tenth of the paper's"
            return by.Finding(finding.measured, None, needs)
    return finding
