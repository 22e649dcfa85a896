"""CB-MPS draws Beta(1 + wins, 1 + trials - wins) for every item, and caches the C largest.

`cb-mps-change` halves wins and trials after every `halve_every` steps.
"""

from . import theory
from .contract import Cache, Setup, built_in
from .listing import listed_in
from .structures import bandit


@listed_in("partial", nanoseconds=bandit.cost(per_score=12), bound=theory.cb_mps)
@built_in(
    "cb-mps",
    prefetches=True,
    observes="partial",
    random=True,
    parameters=(bandit.FEEDBACK, bandit.refresh_parameter(blocks_per_item=80)),
)
def cb_mps(setup: Setup) -> Cache:
    """Thompson sampling from each item's own posterior."""
    return bandit.start(setup, thompson=True)


cb_mps_change = cb_mps.forgetting()
