"""What a replay is asked for, and whether a trace and a policy can give it."""

from collections.abc import Sequence
from fractions import Fraction
from typing import get_args

import polars as pl

from ..errors import TracekitError, notice, require_counts_from
from ..policies.catalogue import Catalogue
from ..policies.contract import Demand, Policy
from ..reports.measured import Blocks
from ..store.outputs import AnyPath
from ..store.trace import Trace, write_columns
from ..sweep.admission import Obstacle, too_large
from ..sweep.conditions import Conditions, Writes
from .opening import Needs
from .quantities import Size, is_duration, parse_bytes, parse_duration, parse_rate

_TIMES = "Give --rate, the requests a second"
_SIZES = "Give --object-size, one size for all"
_CURES = {
    ("--sizes", "bytes"): "Give --sizes such as 64MiB",
    ("--sizes", "items"): "Give --sizes in items",
    ("--unit", "bytes"): "Give --unit bytes",
    ("--unit", "items"): "Give --unit items",
}


class Settings:
    """Checked before any trace is opened, so that a typing slip costs no time."""

    def __init__(
        self,
        policies: str | None,
        seed: int = 0,
        runs: int = 1,
        warmup: str | int = 0,
        limit: int | None = None,
        plugins: AnyPath | Sequence[AnyPath] = (),
        ttl: str | None = None,
        writes: str | None = None,
        rate: str | float | None = None,
        object_size: str | int | None = None,
        *,
        block_tokens: int | None = None,
        token_bytes: str | int | None = None,
        usual: Sequence[str] = ("paper",),
    ) -> None:
        require_counts_from(0, seed=seed)
        require_counts_from(1, runs=runs, limit=limit, block_tokens=block_tokens)
        if token_bytes is not None and block_tokens is None:
            raise TracekitError("--token-bytes needs --block-tokens, the tokens in a block. Give that too.")
        self.blocks = Blocks(block_tokens, None if token_bytes is None else parse_bytes(token_bytes, "--token-bytes"))
        self.catalogue = Catalogue(plugins)
        self.choices = self.catalogue.choose(policies, usual)
        self.seed, self.runs, self.warmup, self.limit = seed, runs, warmup, limit
        self.warmup_time = parse_duration(warmup, "--warmup") if is_duration(warmup) else None
        self.conditions = _conditions(ttl, writes, rate, object_size)
        self.flags = {
            "policies": policies,
            "seed": seed,
            "runs": runs,
            "warmup": warmup or None,
            "limit": limit,
            "ttl": ttl,
            "writes": writes,
            "rate": rate,
            "object_size": object_size,
            "block_tokens": block_tokens,
            "token_bytes": token_bytes,
        }

    @property
    def cells_per_size(self) -> int:
        return len(self.conditions) * sum(self.runs if choice.policy.random else 1 for choice in self.choices)

    @property
    def has_servers(self) -> bool:
        return any(choice.policy.is_server for choice in self.choices)

    @property
    def needs_times(self) -> bool:
        return self.warmup_time is not None or any(each.ttl for each in self.conditions)

    def needs(self, *, profile: bool, folder: bool) -> Needs:
        return Needs(self.needs_times or self.has_servers, self.has_servers, profile, folder)

    def in_blocks(self, size: Size, trace: Trace) -> Size:
        """Tokens, and bytes where a token's are known, become the whole blocks that they hold."""
        if size.kind != "tokens" and not (size.in_bytes and self.blocks.bytes):
            return size
        if self.blocks.tokens is None:
            raise TracekitError(f"The size {size.label} needs --block-tokens, the tokens in a block. Give that too.")
        count = size.amount // (self.blocks.bytes if size.in_bytes and self.blocks.bytes else self.blocks.tokens)
        if count < 1:
            raise TracekitError(f"The size {size.label} holds no whole block of {trace.name}. Give a larger one.")
        return Size(size.label, Fraction(count), "items")

    def check(self, trace: Trace, *, in_bytes: bool) -> None:
        facts, given = trace._facts, self.conditions[0]
        if self.blocks.tokens and not facts.prompts:
            raise TracekitError(f"{trace.name} has no prompts, which --block-tokens is for. Leave it out.")
        if self.needs_times and not self._has_times(trace):
            wanting = "--ttl" if self.warmup_time is None else "a warm-up in time"
            raise TracekitError(f"{trace.name} has no times, which {wanting} needs. {_TIMES}.")
        if any(each.ttl == "trace" for each in self.conditions) and "ttl" not in write_columns(trace):
            raise TracekitError(f"{trace.name} has no TTLs for --ttl trace to take. Give one, such as --ttl 5min.")
        if in_bytes and given.object_size is None:
            _check_sizes_known(trace)
        if self.flags["writes"] is None and facts.writes + facts.deletes:
            notice(
                f"The {facts.writes:,} writes and {facts.deletes:,} deletes of {trace.name} are left out. "
                "--writes store or --writes invalidate replays them."
            )

    def obstacle(
        self, trace: Trace, demand: Demand, unit: str, policy: Policy, flag: str = "--sizes"
    ) -> Obstacle | None:
        if policy.is_server and not self._has_times(trace):
            return Obstacle("needs times", _TIMES)
        if policy.needs_prompts and not trace._facts.prompts:
            return Obstacle("needs prompts", "Give a log with a list of blocks in each record, such as hash_ids")
        if policy.is_bound and any(each.can_outdate for each in self.conditions):
            return Obstacle("is no bound under expiry or writes", "Replay it without --ttl and --writes")
        has_sizes = "size" in trace._facts.columns or self.conditions[0].object_size
        if not policy.counts_items and not has_sizes:
            return Obstacle("needs sizes", _SIZES)
        if unit == "items" and not policy.counts_items:
            return Obstacle("takes a size in bytes only", _CURES[flag, "bytes"])
        if unit == "bytes" and policy.needs_prompts:
            return Obstacle("counts blocks", "Give --block-tokens and --token-bytes, which turn bytes into blocks")
        if unit == "bytes" and not policy.weighs_bytes:
            return Obstacle("cannot weigh bytes", _CURES[flag, "items"])
        if trace._facts.sample and not policy.suits_sample:
            return Obstacle("cannot be scaled to a sample of the keys", "Ingest the log without --sample")
        return too_large(demand, policy)

    def _has_times(self, trace: Trace) -> bool:
        return "time" in trace._facts.columns or self.conditions[0].rate is not None


def _conditions(ttl: str | None, writes: str | None, rate: object, object_size: str | int | None) -> list[Conditions]:
    mode = next((each for each in get_args(Writes) if each == (writes or "ignore")), None)
    if mode is None:
        raise TracekitError(f"--writes cannot be {writes!r}. Give ignore, store or invalidate.")
    per_second = None if rate is None else parse_rate(rate)
    size = None if object_size is None else parse_bytes(object_size, "--object-size")
    words = ["none"] if ttl is None else [word.strip() for word in ttl.split(",")]
    return list(
        dict.fromkeys(
            Conditions(
                None if word.lower() == "none" else "trace" if word == "trace" else parse_duration(word, "--ttl"),
                mode,
                per_second,
                size,
            )
            for word in words
        )
    )


def _check_sizes_known(trace: Trace) -> None:
    if "size" not in trace._facts.columns and trace._facts.prompts:
        raise TracekitError(f"{trace.name} counts blocks. For sizes in bytes, give --block-tokens and --token-bytes.")
    if "size" not in trace._facts.columns:
        raise TracekitError(
            f"{trace.name} has no sizes, so a cache of bytes cannot be replayed on it. "
            "Give --sizes in items (1000, 2%) or one --object-size for all, or ingest it with --size-column."
        )
    if trace._facts.format_version == 1:
        empty = trace.scan_requests().select((pl.col("size").fill_null(0) == 0).sum()).collect().item()
        if empty:
            notice(
                f"{empty:,} requests of {trace.name} count as 0 bytes, which makes a cache look better than it is: "
                "format_version 1 holds the size of each answer, and a 304 has none. Ingest it again from its log."
            )
