"""What a replay is asked for, and whether a trace and a policy can give it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

import polars as pl

from ..core.errors import TracekitError, warn
from ..core.experiments import UNLIMITED, AskedSize
from ..core.options import only
from ..core.parquet import scan_table
from ..core.quantities import Size, redis_doubt
from ..core.replay_options import ReplayOptions, Unit
from ..core.words import byte_size, joined, plural
from ..engine.empty_start import hits_in_doubt
from ..engine.workloads import StoredWorkload
from ..ingestion.inputs import Needs
from ..policies.catalogue import Catalogue
from ..policies.listing import Listing
from ..store.traces import REQUESTS, WRITE_DETAILS, TraceReader
from .clock_faults import clock_fault
from .eligibility import Obstacle, too_large

_MUCH = 0.005
_TIMES = "Give --rate, the requests a second"


class ReplaySetup:
    """Made before any trace is opened, so that a typing slip costs no time."""

    def __init__(
        self,
        options: ReplayOptions,
        catalogue: Catalogue,
        usual: Sequence[str] = ("paper",),
        reading: Mapping[str, object] | None = None,
    ) -> None:
        """`reading` has the flags that raw logs are read with, for the command that repeats the replay."""
        self.reading = reading or {}
        self.options = only(ReplayOptions, options)
        self.choices = catalogue.choose(options.policies, usual)
        self.scenarios = options.scenarios()
        others = [choice.label for choice in self.choices if not choice.metadata.is_built_in("lru")]
        if options.start == "warm" and others:
            warn(f"A warm start can be estimated for lru alone, so these start empty: {joined(others)}.")
        self.common = self.scenarios[0].with_ttl(None)
        """What all the scenarios share."""
        self.warnings: list[str] = []
        """Those that the reader of a report needs too."""
        self._spelling_doubts: set[str] = set()
        self._clock_faults: dict[str, Obstacle | None] = {}
        self.needs_times = options.warmup_nanoseconds is not None or any(each.expires for each in self.scenarios)

    @property
    def simulations_per_size(self) -> int:
        return len(self.scenarios) * sum(self.options.runs if choice.policy.random else 1 for choice in self.choices)

    @property
    def has_servers(self) -> bool:
        return any(choice.listing.is_server for choice in self.choices)

    def needs(self, *, profile: bool, folder: bool) -> Needs:
        times = self.needs_times or any(choice.listing.needs_times for choice in self.choices)
        return Needs(times, self.has_servers, profile, folder)

    def sizes_on(self, demand: StoredWorkload, typed: Sequence[Size], unit: Unit | None) -> list[AskedSize]:
        """Checks the trace for them too. `unlimited` stands with the sizes in bytes, if there are any."""
        if unit == "items" and (odd := next((size for size in typed if size.in_bytes), None)):
            raise TracekitError(f"The size {odd.label} is in bytes, and --unit is items. Leave one of them out.")
        counts = (size for size in typed if size.kind == "items" and size.typed_unit)
        if unit == "bytes" and (odd := next(counts, None)):
            raise TracekitError(f"The size {odd.label} is a count, and --unit is bytes. Leave one of them out.")
        trace = demand.trace
        self._warn_of_spellings(typed, trace)
        if unit == "bytes" and not (self.common.object_size or self.common.block_bytes):
            _require_sizes(trace, "Leave out --unit bytes, or give")
        sizes = [self._in_blocks(self._in_bytes(size, demand) if unit == "bytes" else size, trace) for size in typed]
        self.check(trace, in_bytes=(in_bytes := any(size.in_bytes for size in sizes)))
        is_limited = any(size.kind != "unlimited" for size in sizes)
        usual = "bytes" if (in_bytes if is_limited else self.has_servers) else "items"
        return [
            AskedSize(size.label, UNLIMITED, usual)
            if size.kind == "unlimited"
            else AskedSize(
                size.label, size.capacity(trace.metadata.whole_library), "bytes" if size.in_bytes else "items"
            )
            for size in sizes
        ]

    def _warn_of_spellings(self, typed: Sequence[Size], trace: TraceReader) -> None:
        has_redis = any(choice.metadata.is_redis for choice in self.choices)
        for size in (size for size in typed if size.in_bytes):
            doubt = redis_doubt(size.label) if has_redis or trace.metadata.origin.format == "redis" else None
            if len(size.typed_unit) == 1 and size.typed_unit != "b" and not self.has_servers:
                count = size.amount * Fraction(1000, 1024) ** ("kmgtp".index(size.typed_unit) + 1)
                as_bytes = f"{size.label} is taken as bytes: {byte_size(size.capacity(0))}."
                doubt = " ".join(filter(None, [as_bytes, f"For a count of items, write {int(count)}.", doubt]))
            if doubt and size.typed_unit and doubt not in self._spelling_doubts:
                self._spelling_doubts.add(doubt)
                warn(doubt)

    def _in_bytes(self, size: Size, demand: StoredWorkload) -> Size:
        """For --unit bytes: a share is of the footprint, and a bare number counts bytes."""
        metadata = demand.trace.metadata
        if size.kind == "items":
            return replace(size, kind="bytes")
        if size.kind != "share" or self.common.block_bytes:
            return size
        if self.common.object_size:
            footprint = self.common.object_size * metadata.whole_library
        else:
            footprint = demand.footprint()
            footprint = round(footprint / metadata.sample.share) if metadata.sample else footprint
        return Size(size.label, Fraction(size.capacity(footprint)), "bytes")

    def _in_blocks(self, size: Size, trace: TraceReader) -> Size:
        """Tokens, and bytes where a token's are known, become the whole blocks that they hold."""
        per_block = self.common.block_bytes if size.in_bytes else self.common.block_tokens
        if size.kind != "tokens" and not (size.in_bytes and per_block):
            return size
        if per_block is None:
            raise TracekitError(f"The size {size.label} needs --block-tokens, the tokens in a block. Give that too.")
        if size.amount < per_block:
            raise TracekitError(f"The size {size.label} holds no whole block of {trace.name}. Give a larger one.")
        return Size(size.label, Fraction(size.amount // per_block), "items")

    def check(self, trace: TraceReader, *, in_bytes: bool) -> None:
        metadata = trace.metadata
        if self.common.block_tokens and not metadata.prompts:
            raise TracekitError(f"{trace.name} has no prompts, which --block-tokens is for. Leave it out.")
        wanting = "--ttl" if self.options.warmup_nanoseconds is None else "a warm-up in time"
        if self.needs_times and not self._has_times(trace):
            raise TracekitError(f"{trace.name} has no times, which {wanting} needs. {_TIMES}.")
        if self.needs_times and (fault := self._clock_fault(trace)):
            raise TracekitError(f"{trace.name} does not suit {wanting}, which {fault.reason}. {fault.fix}.")
        # MONITOR logs every TTL, so where it has none, nothing expires.
        is_monitor = metadata.origin.format == "redis" and bool(trace.columns_of(WRITE_DETAILS))
        if (
            any(each.ttl_from_trace for each in self.scenarios)
            and "ttl" not in trace.write_columns()
            and not is_monitor
        ):
            raise TracekitError(f"{trace.name} has no TTLs for --ttl trace to take. Give one, such as --ttl 5min.")
        if in_bytes and self.common.object_size is None:
            _require_sizes(trace)
            self._warn(*_of_empty_sizes(trace))
        if (
            is_monitor
            and self.options.writes == "store"
            and (share := hits_in_doubt(trace) / metadata.requests) >= _MUCH
        ):
            self._warn(
                f"In {trace.name}, {share:.1%} of the requests ask again for a key that the log never stores. "
                "They can hit here, as on a warm server that holds such keys. If the keys do not exist, the rates are "
                "that much too high."
            )
        blind = [choice.label for choice in self.choices if "ttl" in choice.policy.sees]
        if blind and self.options.ttl is None and metadata.writes_with_ttl:
            self._warn(
                f"Without --ttl trace, {joined(blind)} cannot see the TTLs of {trace.name}, and nothing expires."
            )
        if self.options.writes is None and metadata.writes + metadata.deletes:
            fix = "--writes store or --writes invalidate replays them."
            left_out = f"{plural(metadata.writes, 'write')} and {plural(metadata.deletes, 'delete')}"
            self._warn(f"The {left_out} of {trace.name} are left out. {fix}")

    def _warn(self, *messages: str) -> None:
        self.warnings += messages
        for message in messages:
            warn(message)

    def has_sizes(self, trace: TraceReader) -> bool:
        return "size" in trace.metadata.columns or self.common.object_size is not None

    def obstacle(self, demand: StoredWorkload, unit: str, fixes: dict[str, str], listing: Listing) -> Obstacle | None:
        """`fixes` says how to ask for each unit."""
        trace, policy = demand.trace, listing.policy
        if listing.needs_times and not self._has_times(trace):
            return Obstacle("needs times", _TIMES)
        if listing.needs_times and (fault := self._clock_fault(trace)):
            return fault
        if policy.needs_prompts and not trace.metadata.prompts:
            return Obstacle("needs prompts", "Give a log with a list of blocks in each record, such as hash_ids")
        if listing.is_bound and any(each.can_outdate for each in self.scenarios):
            return Obstacle("is no bound under expiry or writes", "Replay it without --ttl and --writes")
        if not policy.counts_items and not self.has_sizes(trace):
            return Obstacle("needs sizes", "Give --object-size, one size for all")
        if unit == "items" and not policy.counts_items:
            return Obstacle("takes a size in bytes only", fixes["bytes"])
        if unit == "bytes" and policy.needs_prompts:
            return Obstacle("counts blocks", "Give --block-tokens and --token-bytes, which turn bytes into blocks")
        if unit == "bytes" and not policy.weighs_bytes:
            return Obstacle("is not size-aware", fixes["items"])
        if trace.metadata.sample and not policy.suits_sample:
            return Obstacle("cannot be scaled to a sample of the keys", "Ingest the log without --sample")
        return too_large(demand, policy)

    def _clock_fault(self, trace: TraceReader) -> Obstacle | None:
        if self.options.rate is not None:
            return None
        if trace.metadata.digest not in self._clock_faults:
            shortest = min((each.ttl for each in self.scenarios if each.ttl), default=None)
            self._clock_faults[trace.metadata.digest] = clock_fault(trace, shortest, self.options.limit)
        return self._clock_faults[trace.metadata.digest]

    def _has_times(self, trace: TraceReader) -> bool:
        return "time" in trace.metadata.columns or self.common.rate is not None


def unit_fixes(option: str, unit: Unit | None) -> dict[str, str]:
    """How to ask for each unit through this option, where `unit` is what --unit says."""
    in_items = f"Give {option} in items{' and no --unit' if unit == 'bytes' else ''}"
    return {"bytes": f"Give {option} such as 64MiB{' and no --unit' if unit == 'items' else ''}", "items": in_items}


def _require_sizes(trace: TraceReader, first_fix: str = "Give --sizes in items (1000, 2%) or") -> None:
    if "size" not in trace.metadata.columns and trace.metadata.prompts:
        raise TracekitError(f"{trace.name} counts blocks. For sizes in bytes, give --block-tokens and --token-bytes.")
    if "size" not in trace.metadata.columns:
        fix = f"{first_fix} one --object-size for all, or ingest it with --size-column."
        raise TracekitError(f"{trace.name} has no sizes, so a cache of bytes cannot be replayed on it. {fix}")


def _of_empty_sizes(trace: TraceReader) -> Iterator[str]:
    if trace.metadata.format_version == 1:
        empty = scan_table(trace.path / REQUESTS).select((pl.col("size").fill_null(0) == 0).sum()).collect().item()
        if empty:
            yield (
                f"{empty:,} requests of {trace.name} count as 0 bytes, which makes a cache look better than it is: "
                "format_version 1 holds the size of each answer, and a 304 has none. Ingest it again from its log."
            )
