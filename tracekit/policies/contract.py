"""What a policy is: a declaration, and a function that starts an empty cache."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..errors import TracekitError
from .theory import Bound, Problem

Value = int | float | str
Hits = NDArray[np.bool_]
Depths = NDArray[np.uint32]
ABSENT = 0xFFFFFFFF
"""The depth of a request that misses at every size."""
_PLAIN_PYTHON_NANOSECONDS = 300


class Requests(NamedTuple):
    """Consecutive requests, as read-only arrays."""

    items: NDArray[np.uint32]
    sizes: NDArray[np.int64]
    """Empty unless the capacity is in bytes."""
    next_use: NDArray[np.int64]
    """Empty unless the policy looks ahead."""


SECOND = 10**9
HIT, FIRST, STALE, EXPIRED, NO_ROOM = range(5)
"""What became of a request. An item that is not fresh is EXPIRED if it is still held, and STALE if it has gone too."""
Answers = NDArray[np.uint8]


class Events(NamedTuple):
    """Consecutive requests, writes and deletes, as read-only arrays."""

    items: NDArray[np.uint32]
    sizes: NDArray[np.int64]
    """Empty if they are not known."""
    ops: NDArray[np.uint8]
    times: NDArray[np.int64]
    """Nanoseconds that never step back, from a whole minute some time before the first."""
    ttls: NDArray[np.int64]
    """Nanoseconds; 0 is none."""

    def part(self, which: slice | NDArray[np.bool_]) -> "Events":
        sizes = self.sizes[which] if len(self.sizes) else self.sizes
        return Events(self.items[which], sizes, self.ops[which], self.times[which], self.ttls[which])


class Demand(Protocol):
    """What can be known about the requests before they are replayed."""

    @property
    def library(self) -> int: ...
    @property
    def length(self) -> int: ...
    @property
    def independent(self) -> bool:
        """Whether these are the independent draws of a regret experiment."""

    def frequencies(self) -> NDArray[np.float64]:
        """The items' shares of the requests, largest first."""

    def best_first(self) -> NDArray[np.uint32]:
        """The items, most popular first."""

    def key_lengths(self) -> NDArray[np.uint32]:
        """By item, in bytes."""

    def first_sizes(self) -> NDArray[np.int64]:
        """By item: the size of its first request, or `median_size` if it has none."""

    def median_size(self) -> int:
        """Of the requested items' first sizes."""

    def requests(self) -> Iterator[Requests]:
        """All of them, with their sizes if those are known."""

    def prompt_starts(self, first: int, count: int) -> NDArray[np.bool_]:
        """Whether each of these requests opens a prompt."""


def typical_items(capacity: int, median_size: int, library: int) -> int:
    """What stands for C where a rule counts items and the cache is in bytes."""
    return min(max(1, capacity // max(1, median_size)), library)


@dataclass(frozen=True)
class Setup:
    """What a policy is told when it starts. Items are the numbers below `library`."""

    capacity: int
    in_bytes: bool
    library: int
    parameters: Mapping[str, Any]
    rng: np.random.Generator
    _demand: Demand
    _one_pass: bool = False
    _counted: range = range(0)
    """The requests after the warm-up."""

    @property
    def most_items(self) -> int:
        """How many items the cache could ever hold."""
        return self.library if self.in_bytes else min(self.capacity, self.library)


@dataclass(frozen=True)
class Cache:
    """`serve(state, requests, hits)` sets every `hits[t]`. `state` carries from batch to batch."""

    serve: Callable[[Any, Requests, Hits], None]
    state: Any
    counters: Callable[[], int] | None = None
    prefetches: Callable[[], int] | None = None
    """How many items it has loaded so far that were not just requested."""


@dataclass(frozen=True)
class Curve:
    """Every size at once: `measure` sets `depths[t]`, and request t hits in any cache larger than that."""

    measure: Callable[[Any, Requests, Depths], None]
    state: Any
    counters: Callable[[], int] | None = None
    prefetches: Callable[[], NDArray[np.int64]] | None = None
    """So far, for each size from 1 to `most_items`."""


@dataclass(frozen=True)
class Server:
    """A real cache, with expiry and writes of its own. `serve(state, events, answers)` answers each request."""

    serve: Callable[[Any, Events, Answers], None]
    state: Any
    peak_bytes: Callable[[], int]


class PlainCache(Protocol):
    """A policy in plain Python."""

    def request(self, item: int) -> bool: ...


Start = Callable[[Setup], Cache | Curve | Server | PlainCache]


@dataclass(frozen=True)
class Parameter:
    """Set by the user as `policy:name=value`. Its type is that of `default`."""

    name: str
    default: Value
    help: str = ""
    minimum: float = -math.inf
    maximum: float = math.inf
    choices: tuple[str, ...] = ()

    def parse(self, text: str) -> Value:
        if isinstance(self.default, str):
            if self.choices and text not in self.choices:
                raise TracekitError(f"{self.name} cannot be {text!r}. Give {' or '.join(self.choices)}.")
            return text
        whole = isinstance(self.default, int)
        try:
            value = int(text) if whole else float(text)
        except ValueError:
            value = math.nan
        if not (self.minimum <= value <= self.maximum and abs(value) < 1 << 62):
            kind = "a whole number" if whole else "a number"
            ends = (("from", self.minimum), ("to", self.maximum))
            span = "".join(f" {word} {end:g}" for word, end in ends if math.isfinite(end))
            raise TracekitError(f"{self.name} cannot be {text!r}. Give {kind}{span}.")
        return value

    def resolve(self, capacity: int, demand: Demand, settled: Mapping[str, Value]) -> Value:
        return self.default


@dataclass(frozen=True)
class Derived(Parameter):
    """A parameter whose default follows from the cache size, the requests and the parameters before it."""

    rule: Callable[[int, Demand, Mapping[str, Value]], Value] = lambda *_: 0

    def resolve(self, capacity: int, demand: Demand, settled: Mapping[str, Value]) -> Value:
        return self.rule(capacity, demand, settled)


HALVE_EVERY = Parameter("halve_every", 50_000, "requests between halvings of the counts", minimum=1)


@dataclass(frozen=True)
class Directive:
    """How a server is told its size."""

    line: str
    """With {} for the size."""
    units: Mapping[int, str]
    """The suffix of each unit that it knows, by its bytes. A size is a whole number of one of them."""
    least: int

    def for_size(self, size: int) -> str:
        unit = max(unit for unit in self.units if size % unit == 0)
        return self.line.format(f"{size // unit}{self.units[unit]}")


KIB, MIB, GIB = 1 << 10, 1 << 20, 1 << 30


@dataclass(frozen=True)
class Policy:
    name: str
    start: Start
    summary: str
    parameters: tuple[Parameter, ...] = ()
    observes: Literal["full", "partial"] = "full"
    random: bool = False
    weighs_bytes: bool = False
    groups: tuple[str, ...] = ()
    foresight: Literal["next use", "popularity", "all requests"] | None = None
    """What it knows of the future. Such a policy is a yardstick, not a contender."""
    one_pass_from: int | None = None
    """From this many sizes on, it is asked for one `Curve` that answers them all."""
    lite_of: str | None = None
    """The policy whose counters it saves."""
    parent: str | None = None
    """The policy that it is the forgetting form of."""
    limit: Callable[[Demand], str | None] = lambda _: None
    """Says why these requests are beyond it, if they are."""
    counts_items: bool = True
    needs_prompts: bool = False
    is_bound: bool = False
    """Its hits are a ceiling for demand caching, which no cache need reach."""
    prefetches: bool = False
    """Whether it may load items that were not just requested."""
    suits_sample: bool = False
    """Whether a small cache on a sample of the keys behaves as a large one does on them all."""
    nanoseconds: Callable[[int, Mapping[str, Any]], float] = lambda library, parameters: 30
    """Roughly what a request costs."""
    bound: Callable[[Problem], Bound] | None = None
    expected_counters: Callable[[Problem], float] | None = None
    directive: Directive | None = None
    room_for: Callable[[int], int] = lambda items: items
    """The size in items at which it evicts none of so many."""

    @property
    def is_server(self) -> bool:
        return "servers" in self.groups

    def forgetting(self) -> "Policy":
        """The `-change` form: the same code, given `halve_every`."""
        return replace(
            self,
            name=f"{self.name}-change",
            summary=f"{self.name} that halves its counts at intervals",
            parameters=(HALVE_EVERY, *self.parameters),
            parent=self.name,
            suits_sample=False,
            bound=None,
            expected_counters=None,
            lite_of=self.lite_of and f"{self.lite_of}-change",
        )


def built_in(name: str, **declared: Any) -> Callable[[Start], Policy]:
    """Declares a policy. The first line of the decorated function's docstring describes it."""

    def declare(start: Start) -> Policy:
        summary = (start.__doc__ or "").strip().partition("\n")[0].rstrip(".")
        return Policy(name, start, summary, **declared)

    return declare


def policy(
    name: str,
    *,
    parameters: Sequence[Parameter] = (),
    observes: Literal["full", "partial"] = "full",
    random: bool = False,
    weighs_bytes: bool = False,
    suits_sample: bool = False,
) -> Callable[[Start], Policy]:
    """Declares a user's policy: a class with `request`, or a function that returns a `Cache`."""
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.+-]*", name):
        raise TracekitError(f'A policy\'s name is letters, digits and hyphens, as in @policy("mru"), not {name!r}.')
    if observes not in ("full", "partial"):
        raise TracekitError(f'{name} must observe "full" or "partial", not {observes!r}.')
    abilities = {"observes": observes, "random": random, "weighs_bytes": weighs_bytes, "suits_sample": suits_sample}
    return built_in(name, parameters=tuple(parameters), nanoseconds=lambda *_: _PLAIN_PYTHON_NANOSECONDS, **abilities)
