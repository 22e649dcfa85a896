"""Which of the policies asked for can run, and what the results say of them."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from ..errors import TracekitError, notice
from ..policies.catalogue import Choice
from ..policies.contract import Demand, Policy

MOST_CELLS = 1_000_000


class Obstacle(NamedTuple):
    reason: str
    cure: str


def require_few_enough(cells: int) -> None:
    if cells > MOST_CELLS:
        raise TracekitError(
            f"That makes {cells:,} cells, and the limit is {MOST_CELLS:,}. Give fewer --runs, sizes, TTLs or policies."
        )


def too_large(demand: Demand, policy: Policy) -> Obstacle | None:
    reason = policy.limit(demand)
    return None if reason is None else Obstacle(reason, "Use a smaller case")


def admitted(
    choices: Iterable[Choice], obstacle: Callable[[Policy], Obstacle | None], where: str, left_out: list[str]
) -> list[Choice]:
    """Those that can run. One that cannot is refused if it was named, and otherwise noted in `left_out`."""
    able, unable = [], dict[str, list[str]]()
    for choice in choices:
        if (found := obstacle(choice.policy)) is None:
            able.append(choice)
        elif choice.by_name:
            raise TracekitError(
                f"{choice.label} {found.reason}, so it cannot run on {where}. {found.cure}, or leave it out."
            )
        else:
            unable.setdefault(found.reason, []).append(choice.label)
    for reason, labels in unable.items():
        left_out.append(f"Left out on {where}: {', '.join(labels)}, {'each of ' * (len(labels) > 1)}which {reason}.")
        notice(left_out[-1])
    if not able:
        raise TracekitError(f"None of these policies can run on {where}. Choose other --policies.")
    return able


def policy_facts(choices: Iterable[Choice]) -> list[dict[str, Any]]:
    """What a report needs to know of each policy."""
    declared = (
        "name",
        "summary",
        "observes",
        "random",
        "foresight",
        "prefetches",
        "is_bound",
        "needs_prompts",
        "lite_of",
        "parent",
    )
    return [
        {
            "label": choice.label,
            **{name: getattr(choice.policy, name) for name in declared},
            "groups": list(choice.policy.groups),
            "parameters": [parameter.name for parameter in choice.policy.parameters],
            "given": dict(choice.given),
            "plugin": choice.plugin and {"file": choice.plugin.file, "digest": choice.plugin.digest},
        }
        for choice in choices
    ]


def failure_lines(failed: Mapping[str, list[str]]) -> list[str]:
    """One line for each policy, from the errors of its cells."""
    return [
        f"{who} failed in {len(errors)} cell{'s' * (len(errors) > 1)}: {errors[0]}" for who, errors in failed.items()
    ]
