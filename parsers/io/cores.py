"""How many cores this process may keep busy."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_GROUPS, _OWN = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def cores() -> int:
    """A container sees all the machine's cores, however small its quota."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([allowed, *(math.ceil(quota) for quota in _quotas() if quota > 0)])


def _quotas() -> Iterator[float]:
    """Of the process's control group and all above it, in either version of the interface."""
    memberships = [["", "", "/"], ["", "cpu", "/"]]
    with suppress(OSError, ValueError):
        memberships += [line.split(":", 2) for line in _OWN.read_text().splitlines() if line.count(":") >= 2]
    for _, controllers, path in memberships:
        group = Path(path.lstrip("/"))
        for folder in (group, *group.parents):
            with suppress(OSError, ValueError, ZeroDivisionError):  # "max" is no quota.
                if not controllers:
                    quota, period = (_GROUPS / folder / "cpu.max").read_text().split()
                    yield int(quota) / int(period)
                elif "cpu" in controllers.split(","):
                    files = (_GROUPS / controllers / folder / f"cpu.cfs_{name}_us" for name in ("quota", "period"))
                    quota, period = (file.read_text() for file in files)
                    yield int(quota) / int(period)
