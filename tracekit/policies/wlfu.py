"""WLFU is LFU over the last `window` requests. The oldest leaves before the new one enters."""

from . import theory
from .contract import Curve, Depths, Requests, Setup, built_in
from .structures import ranking, window
from .structures.machine import fetch_ahead, kernel


@built_in(
    "wlfu",
    groups=("full",),
    prefetches=True,
    parameters=(window.WINDOW,),
    one_pass_from=1,
    bound=theory.wlfu,
)
def wlfu(setup: Setup) -> Curve:
    """The most requested items in a window."""
    return Curve(_measure, window.for_setup(setup))


@kernel
def _measure(recent: window.Window, requests: Requests, depths: Depths) -> None:
    for t, item in enumerate(requests.items):
        fetch_ahead(recent.ranks.entries, requests, t)
        depths[t] = ranking.place(recent.ranks, item)
        window.push(recent, item)
