"""Compiles a sweep's policies side by side. numba compiles one thing at a time, so that takes processes.

Run as a module, this is such a process: it tries the tasks on its standard input, which leaves their code on disk.
"""

import pickle
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..core.errors import warn
from ..core.words import plural
from ..engine.policy_adapter import start_policy
from ..engine.simulation import simulate
from ..engine.task import Stream, Task
from ..engine.workloads import Workload, read_only
from ..jit.compile_progress import NotCompiledError, only_from_disk
from ..policies.batches import Events
from ..policies.catalogue import find
from ..policies.contract import Server

_ITEMS = 4


class _FewRequests(Workload):
    def __init__(self) -> None:
        super().__init__(_ITEMS, _ITEMS, _ITEMS)

    def batch(self, index: int, *, sized: bool = True) -> tuple[NDArray[np.uint32], NDArray[np.int64]]:
        return read_only(self.best_first()), read_only(np.ones(_ITEMS, np.int64))

    def frequencies(self) -> NDArray[np.float64]:
        return np.full(_ITEMS, 1 / _ITEMS)

    def best_first(self) -> NDArray[np.uint32]:
        return np.arange(_ITEMS, dtype=np.uint32)


def compile_side_by_side(tasks: Sequence[Task], processes: int) -> None:
    """Whatever fails here is compiled again, and fails with its message, when its task runs."""
    kinds = {
        (task.policy, task.in_bytes and not find(task.policy, None).is_server, len(task.capacities) > 1): task
        for task in tasks
        if not task.plugin
    }
    if processes < 2 or len(kinds) < 2:
        return
    # Policies that share a file of kernels go to one process, so that no two write the same cache.
    lacking: dict[str, list[Task]] = {}
    for task in kinds.values():
        small = replace(task, stream=Stream(None, None, (0, _ITEMS)), capacities=(1, 2)[: len(task.capacities)])
        try:
            with only_from_disk():
                _try(small)
        except NotCompiledError as error:
            if error.file is None:
                return
            lacking.setdefault(error.file, []).append(small)
    if len(lacking) < 2 or not sys.executable:
        return
    groups, count = list(lacking.values()), min(processes, len(lacking))
    names = {task.policy for group in groups for task in group}
    warn(f"Compiling {len(names)} policies in {plural(count, 'process', 'processes')}. This is done only once.")
    with ExitStack() as running, suppress(OSError):
        children = []
        for number in range(count):
            command, quiet = [sys.executable, "-P", "-m", __name__], subprocess.DEVNULL
            child = running.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet))
            running.callback(child.kill)
            assert child.stdin is not None
            with child.stdin:
                pickle.dump([task for group in groups[number::count] for task in group], child.stdin)
            children.append(child)
        while any(child.poll() is None for child in children):
            time.sleep(0.05)


def _try(task: Task) -> None:
    with closing(_FewRequests()) as requests, suppress(Exception):
        policy = find(task.policy, None).policy
        if isinstance(server := start_policy(policy, task, requests), Server):
            items, ones = requests.batch(0)
            events = Events(items, ones, read_only(np.zeros(_ITEMS, np.uint8)), ones, ones)
            server.serve(server.state, events, np.zeros(_ITEMS, np.uint8))
        else:
            simulate(task, requests, lambda _: None)


if __name__ == "__main__":
    for each in pickle.load(sys.stdin.buffer):
        _try(each)
