"""Advises on a running cache."""

from contextlib import ExitStack

from ..analysis.advice.plan import AdvicePlan
from ..core.errors import warn
from ..core.options import paths_in
from ..core.read_options import EveryLookup
from ..ingestion.inputs import Needs, open_together
from ..store.outputs import claim
from ..store.results import RESULTS, stored_form, write_results
from .arguments import taking
from .calls import AdviseCall
from .results import Advice


@taking(AdviseCall)
def advise(call: AdviseCall) -> Advice:
    """From the log of a running nginx, Varnish or CDN: why its requests miss, and what a change would do.

    `set` and `what_if` each take one text, such as "inactive=1h", or a list of them.
    """
    paths = paths_in(call.logs)
    plan = AdvicePlan(call, paths, call.reading_flags)
    with ExitStack() as scratch:
        claimed = None if call.output is None else scratch.enter_context(claim(call.output, RESULTS.kind, call.force))
        advice = plan.advise(open_together(paths, EveryLookup(**vars(call.reading)), scratch, Needs(profile=False)))
        stored = stored_form(advice)
        if claimed:
            write_results(stored, claimed.draft)
            claimed.commit()
    for warning in advice.warnings:
        warn(warning)
    return Advice(*stored)
