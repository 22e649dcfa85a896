"""What a replay is told about time, expiry, writes and sizes."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

from .words import byte_size, duration, exact_bytes

Writes = Literal["ignore", "store", "invalidate"]
Start = Literal["cold", "warm"]


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Each field is a column of the results. Results are comparable only if all of these fields are equal."""

    ttl: float | None = None
    """Seconds."""
    ttl_from_trace: bool = False
    writes: Writes = "ignore"
    rate: float | None = None
    """Requests a second, in place of the trace's times."""
    object_size: int | None = None
    """In place of the trace's sizes."""
    block_tokens: int | None = None
    token_bytes: int | None = None
    start: Start = "cold"

    @property
    def expires(self) -> bool:
        return self.ttl is not None or self.ttl_from_trace

    @property
    def can_outdate(self) -> bool:
        return self.expires or self.writes != "ignore"

    @property
    def is_plain(self) -> bool:
        """Whether the requests are replayed as they stand, with no clock. Block sizes only convert cache sizes."""
        return replace(self, block_tokens=None, token_bytes=None) == Scenario()

    @property
    def block_bytes(self) -> int | None:
        return self.block_tokens and self.token_bytes and self.block_tokens * self.token_bytes

    def with_ttl(self, seconds: float | None) -> "Scenario":
        return replace(self, ttl=seconds, ttl_from_trace=False)

    @property
    def in_words(self) -> str | None:
        return self._described(duration, exact_bytes)

    @property
    def conditions(self) -> str | None:
        """The column of that name. It keeps the spelling that it was released with, which groups thousands."""
        return self._described(lambda seconds: _grouped(duration(seconds)), _released_bytes)

    def _described(self, seconds: Callable[[float], str], size: Callable[[int], str]) -> str | None:
        parts = (
            "the trace's TTLs" if self.ttl_from_trace else self.ttl and f"a TTL of {seconds(self.ttl)}",
            {"ignore": None, "store": "writes stored", "invalidate": "writes invalidating"}[self.writes],
            self.rate and f"{self.rate:,.15g} requests a second",
            self.object_size and f"objects of {size(self.object_size)}",
            self.start == "warm" and "an estimated warm start",
        )
        return ", ".join(str(part) for part in parts if part) or None


def _grouped(text: str) -> str:
    return re.sub(r"^[0-9]+", lambda found: f"{int(found[0]):,}", text)


def _released_bytes(count: int) -> str:
    unit = 1024 ** min(5, max(0, count.bit_length() - 1) // 10)
    return byte_size(count) if round(float(f"{count / unit:.4g}") * unit) == count else f"{count:,} B"
