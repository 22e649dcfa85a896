"""The paper's simulation section, as data. Where it gives no value, docs/reproduction.md says why ours is so."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Irm:
    """Independent Zipf requests. Each pair is (full, quick)."""

    items: int
    cache_size: int
    alpha: float
    policies: str
    requests: tuple[int, int]
    runs: tuple[int, int]


WINDOWS = (173, 346, 1382, 2764)
"""A quarter, half, twice and four times the paper's C² ln L = 691."""
LIBRARIES = (1000, 5000, 10_000)
COUNTERS_READ_AT = 100_000
LEAST_REQUESTS = 100_000
"""Of a trace that stands in for one of the paper's, which have a million each."""
FIRST_FIGURE = 2
"""The paper's first figure is a diagram."""
_OTHER_WINDOWS = ",".join(f"lfu-lite:window={window}" for window in WINDOWS)
_BANDITS = "cb-si,cb-si-lite,cb-mps"

IRM = {
    "full-1000": Irm(1000, 10, 1, "lfu,wlfu,lfu-lite", (400_000, 400_000), (200, 20)),
    "full-5000": Irm(5000, 10, 1, "lfu,lfu-lite", (400_000, 400_000), (100, 5)),
    "full-10000": Irm(10_000, 10, 1, "lfu,lfu-lite", (400_000, 400_000), (100, 5)),
    "windows": Irm(1000, 10, 1, f"lfu-lite,{_OTHER_WINDOWS}", (400_000, 400_000), (100, 5)),
    "partial-100": Irm(100, 1, 2, "cb-fps,cb-si,cb-mps", (16_000, 4000), (60, 10)),
    "partial-1000": Irm(1000, 10, 1, _BANDITS, (4_000_000, 200_000), (10, 2)),
    "partial-5000": Irm(5000, 10, 1, "cb-si,cb-si-lite", (4_000_000, 200_000), (4, 2)),
    "partial-10000": Irm(10_000, 10, 1, _BANDITS, (4_000_000, 200_000), (6, 2)),
}


@dataclass(frozen=True)
class TraceExperiment:
    """A trace of the paper's, at 2% to 10% of its library."""

    title: str
    full: str
    partial: str
    flag: str | None
    """The option that supplies it, unless it is generated."""
    runs: tuple[int, int]


_PLAIN = "lru,lfu,lfu-lite"
_FORGETTING = f"{_PLAIN},lfu-change,lfu-lite-change"
_ALL_BANDITS = f"{_BANDITS},cb-si-change,cb-si-lite-change,cb-mps-change"
TRACES = {
    "web": TraceExperiment("IBM", _PLAIN, _BANDITS, "--web", (10, 2)),
    "youtube": TraceExperiment("YouTube", _FORGETTING, _BANDITS, "--youtube", (3, 1)),
    "rotating": TraceExperiment("Synthetic", _FORGETTING, _ALL_BANDITS, None, (3, 1)),
}
PRINTED_BANKS = {
    "web": {"lfu-lite": (15.07, 17.5, 26.56, 29.26, 31.84), "cb-si-lite": (8.39, 13.24, 16.51, 19.39, 22.21)},
    "youtube": {"lfu-lite": (13.25, 23.14, 30.40, 36.33, 42.52), "cb-si-lite": (8.5, 13.6, 17.6, 21.23, 23.85)},
    "rotating": {"lfu-lite": (26.66, 38.25, 49.42, 55.78, 62.28), "cb-si-lite": (8.4, 14.09, 18.22, 22.12, 25.88)},
}


@dataclass(frozen=True)
class IrmFigure:
    caption: str
    column: Literal["regret", "counters"]
    curves: tuple[tuple[str, str], ...]
    """Each is an experiment and one of its policies."""


def _curves(experiments: tuple[str, ...], policies: str) -> tuple[tuple[str, str], ...]:
    return tuple((experiment, policy) for experiment in experiments for policy in policies.split(","))


_FULL = tuple(f"full-{items}" for items in LIBRARIES)
_PARTIAL = tuple(f"partial-{items}" for items in LIBRARIES)
IRM_FIGURES = (
    IrmFigure("Regret of LFU, WLFU and LFU-Lite", "regret", _curves(_FULL[:1], "lfu,wlfu,lfu-lite")),
    IrmFigure("Counters of LFU and LFU-Lite", "counters", _curves(_FULL[:1], "lfu,lfu-lite")),
    IrmFigure("Regret of LFU-Lite for varying window", "regret", _curves(("windows",), IRM["windows"].policies)),
    IrmFigure("Counters of LFU-Lite for varying window", "counters", _curves(("windows",), IRM["windows"].policies)),
    IrmFigure("Regret of LFU-Lite for varying library", "regret", _curves(_FULL, "lfu-lite")),
    IrmFigure("Counters for varying library", "counters", _curves(_FULL, "lfu,lfu-lite")),
    IrmFigure("Regret of CB-FPS, CB-SI and CB-MPS", "regret", _curves(("partial-100",), IRM["partial-100"].policies)),
    IrmFigure("Regret of CB-SI, CB-SILite and CB-MPS", "regret", _curves(_PARTIAL[::2], _BANDITS)),
    IrmFigure("Counters of CB-SI and CB-SILite for varying library", "counters", _curves(_PARTIAL, "cb-si,cb-si-lite")),
)
