"""What the user may say about a replay."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Annotated, Literal, NamedTuple

from .errors import TracekitError, warn
from .options import AnyPath, Option, Options, Seed, listed
from .quantities import SECOND, check_commas, is_duration, parse_bytes, parse_duration, parse_rate, parse_targets
from .scenario import Scenario, Start, Writes

Names = str | Sequence[str] | None
Metric = Literal["hit-rate", "miss-ratio"]
Routing = Literal["hash", "round-robin"]
Unit = Literal["items", "bytes"]
_Ttls = str | float | Sequence[str | float | None] | None
_TARGETS = "Hit rates to reach. By default, a few in reach."
_POLICIES = "Names, as in wlfu:window=500, or groups: full, partial, paper (the default), baselines, servers, all."
_TtlOption = Annotated[_Ttls, Option("How long an object is fresh: 300, 5min, none, or trace.", "T,T")]
_WritesOption = Annotated[Writes | None, Option("What a write does. By default they are ignored.")]
_RateOption = Annotated[str | float | None, Option("Requests a second, in place of the trace's times.", "N")]
_ObjectSize = Annotated[str | int | None, Option("One size for all objects, not the trace's.", "BYTES")]
_BlockTokens = Annotated[int | None, Option("Prompts: tokens in a block, for sizes in tokens.", "N", least=1)]
_TokenBytes = Annotated[str | int | None, Option("Prompts: the bytes of a token's KV cache.", "BYTES")]
UnitOption = Annotated[Unit | None, Option("With bytes, a share is of the footprint, and a bare number is bytes.")]


@dataclass(frozen=True, kw_only=True)
class ReplayOptions(Options):
    """Each value is kept as it was given, and results store them all."""

    policies: Annotated[Names, Option(_POLICIES, "P,P")] = None
    seed: Seed = 0
    runs: Annotated[int, Option("Runs of each random policy.", "N", least=1)] = 1
    warmup: Annotated[str | int, Option("Requests, or time, to replay before counting.", "N|N%|1h")] = 0
    limit: Annotated[int | None, Option("Replay only the first N requests.", "N", least=1)] = None
    ttl: _TtlOption = None
    writes: _WritesOption = None
    rate: _RateOption = None
    object_size: _ObjectSize = None
    block_tokens: _BlockTokens = None
    token_bytes: _TokenBytes = None
    start: Annotated[Start | None, Option("With warm, lru's rates are estimated for a cache that was full.")] = None

    def check(self) -> None:
        super().check()
        check_commas(self.ttl, "--ttl")
        if "M" in listed(self.ttl):
            warn("In --ttl, M is a month of 30 days, as in nginx. For minutes, write m or min.")
        if self.token_bytes is not None and self.block_tokens is None:
            raise TracekitError("--token-bytes needs --block-tokens, the tokens in a block. Give that too.")
        if self.start == "warm" and any(each.can_outdate for each in self.scenarios()):
            fix = "Leave them out or, for the log of a running nginx or Varnish, use `tracekit advise`."
            raise TracekitError(f"--start warm cannot be estimated under --ttl or --writes. {fix}")

    @property
    def warmup_nanoseconds(self) -> int | None:
        """None for a warm-up in requests."""
        return parse_duration(self.warmup, "--warmup") if is_duration(self.warmup) else None

    def scenarios(self) -> list[Scenario]:
        """One for each TTL."""
        scenario = Scenario(
            writes=self.writes or "ignore",
            rate=None if self.rate is None else float(parse_rate(self.rate)),
            object_size=None if self.object_size is None else parse_bytes(self.object_size, "--object-size"),
            block_tokens=self.block_tokens,
            token_bytes=None if self.token_bytes is None else parse_bytes(self.token_bytes, "--token-bytes"),
            start=self.start or "cold",
        )
        return list(dict.fromkeys(_with_ttl(scenario, word.strip()) for word in listed(self.ttl).split(",")))


def _with_ttl(scenario: Scenario, word: str) -> Scenario:
    if word == "trace":
        return replace(scenario, ttl_from_trace=True)
    return scenario if word.lower() == "none" else scenario.with_ttl(parse_duration(word, "--ttl") / SECOND)


@dataclass(frozen=True, kw_only=True)
class RegretOptions(Options):
    cache_size: Annotated[int | str, Option("Items in the cache, or a share of the objects.", "C")]
    items: Annotated[int | None, Option("Objects to draw from.", "L")] = None
    alpha: Annotated[float | None, Option("Popularity is 1 / rank^alpha. By default 1.", "A")] = None
    like: Annotated[AnyPath | None, Option("Draw from this trace's frequencies, not from Zipf.", "TRACE")] = None
    requests: Annotated[int, Option("Requests in each run.", "T", least=1)] = 100_000
    runs: Annotated[int, Option("Independent runs.", "N", least=1)] = 10
    policies: Annotated[Names, Option(_POLICIES, "P,P")] = None
    seed: Seed = 0

    def check(self) -> None:
        if (self.like is None) == (self.items is None) or (self.like is not None and self.alpha is not None):
            raise TracekitError("Give either --items (with --alpha, if you wish) or --like TRACE.")
        super().check()
        check_commas(self.cache_size, "--cache-size", takes_list=False)


class Extent(NamedTuple):
    """How much of the paper's simulations a reproduction runs."""

    quick: bool
    runs: int | None
    """The least for each experiment."""
    seed: int


@dataclass(frozen=True, kw_only=True)
class SizeOptions(ReplayOptions):
    target: Annotated[str | float | Sequence[str | float] | None, Option(_TARGETS, "80%,90%", repeats=True)] = None
    unit: Annotated[Unit | None, Option("By default bytes, if the trace has sizes.")] = None
    byte_hit_rate: Annotated[bool, Option("Aim at the share of the bytes, not the requests.")] = False
    policies: Annotated[Names, Option("Policies, groups or servers. By default lru,sieve,s3-fifo.", "P,P")] = None

    @property
    def targets(self) -> list[float] | None:
        return None if self.target is None else parse_targets(self.target)


@dataclass(frozen=True, kw_only=True)
class MissOptions(Options):
    policy: Annotated[str, Option("One policy, or logged for the log's own misses.", "P")]
    size: Annotated[str | int | None, Option("Of each node: items (1000), a share (2%) or bytes (64MiB).", "S")] = None
    unit: UnitOption = None
    nodes: Annotated[int, Option("Caches that share the requests.", "N", least=1)] = 1
    routing: Annotated[Routing, Option("By the hash of the key, or each node in turn.")] = "hash"
    seed: Seed = 0
    ttl: _TtlOption = None
    writes: _WritesOption = None
    rate: _RateOption = None
    object_size: _ObjectSize = None
    block_tokens: _BlockTokens = None
    token_bytes: _TokenBytes = None

    def check(self) -> None:
        super().check()
        self.for_replay.check()

    @property
    def for_replay(self) -> ReplayOptions:
        shared = {each.name: vars(self)[each.name] for each in fields(ReplayOptions) if each.name in vars(self)}
        return ReplayOptions(policies=self.policy, **shared)
