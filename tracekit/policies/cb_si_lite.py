"""CB-SILite is CB-SI with counters only in a bank.

WLFU's ranking runs over the last `window` hits and feeds the bank as in LFU-Lite. An entrant
starts with no wins or trials. An item outside has estimate 0, and is reached by exploration.
`cb-si-lite-change` halves wins and trials at intervals.
"""

from .contract import Cache, Setup, built_in
from .listing import listed_in
from .structures import bandit, window


@listed_in("partial", nanoseconds=bandit.cost(per_score=6), lite_of="cb-si")
@built_in(
    "cb-si-lite",
    prefetches=True,
    observes="partial",
    random=True,
    parameters=(
        bandit.FEEDBACK,
        bandit.refresh_parameter(blocks_per_item=40),
        *bandit.SIDE_INFORMATION,
        window.WINDOW,
    ),
)
def cb_si_lite(setup: Setup) -> Cache:
    """CB-SI with counters only for items that a window of hits nominates."""
    return bandit.start(setup, lite=True)


cb_si_lite_change = cb_si_lite.forgetting()
