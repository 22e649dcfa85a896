"""What every kind of report must say about the policies in it."""

from collections.abc import Iterator
from pathlib import PurePath

from ..analysis.sweeps.curves import Policies
from ..core.experiments import PolicyMetadata, ReplayedTrace
from ..core.words import joined

_MANY_IDLE = 0.005


def prefix_note(trace: ReplayedTrace, policies: Policies) -> Iterator[str]:
    if trace.metadata.prompts and not all(policy.needs_prompts for policy in policies):
        yield "Only prefix-lru knows that a block is of no use without those before it; other policies count any block."


def inactive_note(policy: PolicyMetadata, idle_share: float | None, opening: str) -> Iterator[str]:
    if idle_share and idle_share >= _MANY_IDLE:
        which = (
            f"the inactive of {policy.label}" if "inactive" in policy.given else "nginx's default inactive of 10 min"
        )
        yield (
            f"{opening}, {idle_share:.2%} of the requests miss because {which} removed their object. Neither memory "
            "nor a TTL helps those, but a longer nginx:inactive=DURATION does."
        )


def knowledge_notes(policies: Policies) -> Iterator[str]:
    if told := [policy.label for policy in policies if "mu_c" in policy.parameters and not policy.plugin]:
        yield (
            f"{joined(told)} {'was' if len(told) == 1 else 'were'} told μ_C, the popularity of the last object "
            "worth caching, and Δ, its lead over the next: a real cache would not know these."
        )
    for policy in policies:
        if policy.is_bound:
            yield f"{policy.label} is an upper bound on the hits of demand caching, which no cache need reach."
    plugins = dict.fromkeys((each.name, PurePath(each.plugin.file).name) for each in policies if each.plugin)
    yield from (f"{name} is the plug-in in {file}." for name, file in plugins)
    if offline := [policy.label for policy in policies if policy.foresight and not policy.is_bound]:
        which = "is an offline policy: it sees" if len(offline) == 1 else "are offline policies: they see"
        yield f"{joined(offline)} {which} the future, and so cannot count as the best."
