"""Which of the policies asked for can run, and what the results say of them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from ..core.errors import TracekitError, warn
from ..core.words import plural, some_of
from ..policies.batches import Demand
from ..policies.catalogue import Choice
from ..policies.contract import Policy
from ..policies.listing import Listing

MOST_SIMULATIONS = 1_000_000


class Obstacle(NamedTuple):
    reason: str
    fix: str


def require_few_enough(simulations: int) -> None:
    if simulations > MOST_SIMULATIONS:
        fix = "Give fewer --runs, sizes, TTLs or policies."
        raise TracekitError(f"That makes {simulations:,} simulations, and the limit is {MOST_SIMULATIONS:,}. {fix}")


def too_large(demand: Demand, policy: Policy) -> Obstacle | None:
    reason = policy.limit(demand)
    return None if reason is None else Obstacle(reason, "Use a smaller case")


class LeftOut:
    """The policies of a group that cannot run. A reason that holds on many traces is given once."""

    def __init__(self) -> None:
        self._places: dict[tuple[tuple[str, ...], str], list[str]] = {}

    def add(self, labels: Sequence[str], reason: str, where: str) -> None:
        self._places.setdefault((tuple(labels), reason), []).append(where)

    def announced(self) -> list[str]:
        """Warns of them, and returns the warnings."""
        lines = [
            f"Left out on {some_of(places)}: {', '.join(labels)}, {'each of ' if labels[1:] else ''}which {reason}."
            for (labels, reason), places in self._places.items()
        ]
        for line in lines:
            warn(line)
        return lines


def eligible(
    choices: Iterable[Choice], obstacle: Callable[[Listing], Obstacle | None], where: str, left_out: LeftOut
) -> list[Choice]:
    """Those that can run. One that cannot is refused if it was named, and otherwise noted in `left_out`."""
    able, unable = [], dict[str, list[str]]()
    for choice in choices:
        if (found := obstacle(choice.listing)) is None:
            able.append(choice)
        elif choice.by_name:
            reason, fix = found
            raise TracekitError(f"{choice.label} {reason}, so it cannot run on {where}. {fix}, or leave it out.")
        else:
            unable.setdefault(found.reason, []).append(choice.label)
    for reason, labels in unable.items():
        left_out.add(labels, reason, where)
    if not able:
        left_out.announced()
        raise TracekitError(f"None of these policies can run on {where}. Choose other --policies.")
    return able


def failure_lines(failed: Mapping[str, list[str]]) -> list[str]:
    """One line for each policy, from the errors of its simulations."""
    return [f"{who} failed in {plural(len(errors), 'simulation')}: {errors[0]}" for who, errors in failed.items()]
