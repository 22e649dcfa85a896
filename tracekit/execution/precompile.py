"""Compiles a sweep's policies side by side. numba compiles one thing at a time, so that takes processes.

Run as a module, this is such a process: it tries the tasks on its standard input, which leaves their code on disk.
"""

import gc
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ..core.words import plural
from ..engine.policy_adapter import start_policy
from ..engine.simulation import simulate
from ..engine.task import Stream, Task
from ..engine.workloads import Workload, read_only
from ..jit.compile_progress import NotCompiledError, only_from_disk, say_once
from ..jit.pipelines import load_the_compiler
from ..policies.batches import Events
from ..policies.catalogue import find
from ..policies.contract import Server

Result = TypeVar("Result")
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


class Compilers:
    """This process and some others. Each takes the next policy that nobody has claimed."""

    def __init__(self, processes: int) -> None:
        self._others = processes - 1 if sys.executable else 0
        self._children: list[subprocess.Popen[bytes]] = []
        self._running = ExitStack()

    def during(self, work: Callable[[], Result]) -> Result:
        """If the work has to be compiled, policies will too, so the others get ready in the meantime."""
        try:
            with only_from_disk():
                return work()
        except NotCompiledError as error:
            if error.file is not None:
                self._start(min(self._others, 1))
        return work()

    def compile(self, tasks: Sequence[Task]) -> None:
        """Whatever fails here is compiled again, and fails with its message, when its task runs."""
        with self._running, suppress(OSError):
            if not self._others or len(groups := _lacking(tasks)) < 2:
                return
            self._start(min(self._others, len(groups) - 1))
            count, names = len(self._children) + 1, {task.policy for group in groups for task in group}
            say_once(
                f"Compiling {len(names)} policies in {plural(count, 'process', 'processes')}. This is done only once."
            )
            claims = self._running.enter_context(tempfile.TemporaryDirectory(prefix="tracekit-"))
            for child in self._children:
                assert child.stdin is not None
                with child.stdin:
                    pickle.dump((groups, claims), child.stdin)
            _compile_unclaimed(groups, claims)
            while any(not Path(claims, f"{number}.done").exists() for number in range(len(groups))):
                if all(child.poll() is not None for child in self._children):
                    break
                time.sleep(0.01)

    def close(self) -> None:
        self._running.close()

    def _start(self, count: int) -> None:
        command, quiet = [sys.executable, "-P", "-m", __name__], subprocess.DEVNULL
        with suppress(OSError):
            while len(self._children) < count:
                child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet)
                self._children.append(self._running.enter_context(child))
                self._running.callback(child.kill)


def _lacking(tasks: Sequence[Task]) -> list[list[Task]]:
    """Small tasks like those with no code yet, the slowest first.

    Policies that share a file of kernels form a group, so that no two processes write the same cache.
    """
    kinds = {
        (task.policy, task.in_bytes and not find(task.policy, None).is_server, len(task.capacities) > 1): task
        for task in tasks
        if not task.plugin
    }
    lacking: dict[str, list[Task]] = {}
    for task in reversed(kinds.values()) if len(kinds) > 1 else ():
        small = replace(task, stream=Stream(None, None, (0, _ITEMS)), capacities=(1, 2)[: len(task.capacities)])
        try:
            with only_from_disk():
                _try(small)
        except NotCompiledError as error:
            if error.file is None:
                return []
            lacking.setdefault(error.file, []).append(small)
    return list(lacking.values())


def _compile_unclaimed(groups: list[list[Task]], claims: str) -> None:
    for number, group in enumerate(groups):
        with suppress(FileExistsError):
            Path(claims, str(number)).mkdir()
            for task in group:
                _try(task)
            Path(claims, f"{number}.done").touch()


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
    gc.set_threshold(200_000)
    load_the_compiler()
    find("lru", None)
    _compile_unclaimed(*pickle.load(sys.stdin.buffer))
