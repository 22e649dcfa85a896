"""CB-SI is told μ_C, the C-th largest popularity, and Δ, its lead over the next.

An item's estimate is wins / trials, or 1/L with no trial. A is the items with an estimate of at
least μ_C - Δ/2. The cache is the C best of A, ties at random; if A is smaller, it is filled up
without replacement with weight 1 / (μ_C - estimate)². The paper multiplies by the normaliser of
these weights where it must divide. `cb-si-change` halves wins and trials at intervals.
"""

from . import theory
from .contract import Cache, Setup, built_in
from .listing import listed_in
from .structures import bandit


@listed_in("partial", nanoseconds=bandit.cost(per_score=6), bound=theory.cb_si)
@built_in(
    "cb-si",
    prefetches=True,
    observes="partial",
    random=True,
    parameters=(bandit.FEEDBACK, bandit.refresh_parameter(blocks_per_item=40), *bandit.SIDE_INFORMATION),
)
def cb_si(setup: Setup) -> Cache:
    """Explores only until C items look as popular as it was told."""
    return bandit.start(setup)


cb_si_change = cb_si.forgetting()
