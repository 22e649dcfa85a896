"""What a replay is told of time, expiry and writes."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from ..policies.contract import SECOND
from ..reports.words import byte_size, duration

Writes = Literal["ignore", "store", "invalidate"]


@dataclass(frozen=True)
class Conditions:
    ttl: int | Literal["trace"] | None = None
    """Nanoseconds."""
    writes: Writes = "ignore"
    rate: Fraction | None = None
    """Requests a second, in place of the trace's times."""
    object_size: int | None = None
    """In place of the trace's sizes."""

    @property
    def seconds(self) -> float | None:
        return self.ttl / SECOND if isinstance(self.ttl, int) else None

    @property
    def can_outdate(self) -> bool:
        return bool(self.ttl) or self.writes != "ignore"

    def in_words(self) -> str | None:
        parts = (
            self.ttl and ("the trace's TTLs" if self.seconds is None else f"a TTL of {duration(self.seconds)}"),
            {"ignore": None, "store": "writes stored", "invalidate": "writes invalidating"}[self.writes],
            self.rate and f"{float(self.rate):,.10g} requests a second",
            self.object_size and f"objects of {byte_size(self.object_size)}",
        )
        return ", ".join(str(part) for part in parts if part) or None
