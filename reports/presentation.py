"""What the user may say about how results are shown."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..core.replay_options import Metric


@dataclass(frozen=True)
class Presentation:
    target: float | None = None
    metric: Metric = "hit-rate"
    baseline: str | None = None
    policies: Sequence[str] = ()
    """The labels to show. Empty for all."""
    traces: Sequence[str] = ()
    """The names to show. Empty for all."""


AS_USUAL = Presentation()
