"""Runs tasks on dask.distributed.

Each task is pinned to a worker that is known to have its trace. When a worker goes, its tasks
are handed to the others; one that joins is given work as soon as it is seen.
"""

import time
import uuid
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from distributed import Client, wait

from ..core.errors import TracekitError, warn
from ..core.options import Cluster
from ..core.progress import Advance
from ..engine.task import Task
from ..store.traces import TRACE, TraceReader
from . import worker
from .tasks import Finish, Finished, seconds

CONNECT_SECONDS = 5
WORKERLESS_SECONDS = 30
_POLL_SECONDS = 0.2
_CHUNK = 16 << 20
_MOST_DEATHS = 3


class _WorkerGoneError(Exception):
    pass


@dataclass
class _Worker:
    identity: str
    threads: int
    folders: dict[str, str] = field(default_factory=dict)
    """Where it has each trace, by digest."""
    running: dict[Any, int] = field(default_factory=dict)
    """Task numbers, by future."""


def run_on_cluster(
    tasks: Sequence[Task], address: str | Cluster, jobs: int | None, finish: Finish, advance: Advance
) -> None:
    with _connected(address) as client:
        sweep = _ClusterSweep(client, tasks, jobs)
        try:
            for task, finished in sweep.finished():
                finish(finished)
                advance(seconds(task))
        finally:
            sweep.end()


@contextmanager
def _connected(address: str | Cluster) -> Iterator[Any]:
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        fix = "Start one with `dask scheduler`, and give the address that it prints."
        raise TracekitError(f"Cannot reach a Dask scheduler at {address} ({error}). {fix}") from None
    try:
        yield client
    finally:
        with suppress(OSError, TimeoutError):
            client.close(timeout=1)


async def _fetch(future: Any) -> Any:
    return await future


class _ClusterSweep:
    def __init__(self, client: Any, tasks: Sequence[Task], jobs: int | None) -> None:
        self._client, self._tasks, self._jobs = client, tasks, jobs or len(tasks)
        self._name = uuid.uuid4().hex
        self._waiting = deque(range(len(tasks)))
        self._workers: dict[str, _Worker] = {}
        self._deaths: Counter[int] = Counter()

    def finished(self) -> Iterator[tuple[Task, Finished]]:
        self._require_same_version("The scheduler", lambda: self._client.run_on_scheduler(worker.versions))
        if self._waiting and not self._present():
            warn("The scheduler has no worker yet. Waiting for one.")
        staffed = time.monotonic()
        while self._waiting or self._futures():
            yield from self._take_attendance()
            if self._workers:
                staffed = time.monotonic()
            elif time.monotonic() - staffed > WORKERLESS_SECONDS:
                fix = "Start some with `dask worker ADDRESS`, and run the same command again."
                raise TracekitError(f"The scheduler has had no worker for {WORKERLESS_SECONDS} seconds. {fix}")
            self._hand_out()
            if not self._futures():
                time.sleep(_POLL_SECONDS)
                continue
            with suppress(Exception):  # A time-out, or a cancelled future: `_collect` looks at each.
                wait(self._futures(), timeout=_POLL_SECONDS, return_when="FIRST_COMPLETED")
            yield from self._collect()

    def end(self) -> None:
        if self._client.status == "running":
            with suppress(OSError):
                self._client.run(worker.end, self._name, on_error="ignore", callback_timeout=1)

    def _futures(self) -> list[Any]:
        return [future for each in self._workers.values() for future in each.running]

    def _present(self) -> dict[str, tuple[str, int]]:
        with suppress(OSError, AttributeError):
            if self._client.status == "running":
                return dict(self._client.run_on_scheduler(worker.roster))
        raise TracekitError("The connection to the Dask scheduler was lost. Restart it, and run the command again.")

    def _take_attendance(self) -> Iterator[tuple[Task, Finished]]:
        present = self._present()
        for address in [address for address in self._workers if self._has_gone(address, present)]:
            warn(f"The worker {address} is gone. Its simulations go to the others.")
            for future, number in self._workers.pop(address).running.items():
                future.cancel()
                yield from self._retry(number)
        for address in sorted(present.keys() - self._workers.keys()):
            with suppress(_WorkerGoneError):
                begin = partial(self._call, address, worker.begin, self._name)
                self._require_same_version(f"The worker {address}", begin)
                self._workers[address] = _Worker(*present[address])

    def _has_gone(self, address: str, present: dict[str, tuple[str, int]]) -> bool:
        """One that has started again at the same address is a stranger, with none of the traces."""
        known = self._workers.get(address)
        return address not in present or (known is not None and known.identity != present[address][0])

    def _retry(self, number: int) -> Iterator[tuple[Task, Finished]]:
        self._deaths[number] += 1
        task = self._tasks[number]
        if self._deaths[number] < _MOST_DEATHS:
            self._waiting.appendleft(number)
        else:
            yield task, Finished(failed=dict.fromkeys(task.keys(), f"{_MOST_DEATHS} workers died running it"))

    def _hand_out(self) -> None:
        for address, hand in self._workers.items():
            with suppress(_WorkerGoneError):
                while self._waiting and len(hand.running) < hand.threads and len(self._futures()) < self._jobs:
                    task = self._tasks[self._waiting[0]]
                    folder = self._provide(address, task.stream.trace) if task.stream.trace else None
                    # Wrapped, so that Dask does not search the task for work of its own.
                    call = partial(worker.run, self._name, task, folder)
                    future = self._client.submit(call, key=f"{task.policy}-{uuid.uuid4().hex}", workers=[address])
                    hand.running[future] = self._waiting.popleft()

    def _collect(self) -> Iterator[tuple[Task, Finished]]:
        for hand in self._workers.values():
            for future in [future for future in hand.running if future.done()]:
                try:
                    # With a limit, because the result is lost if its worker has just died.
                    finished = self._client.sync(_fetch, future, callback_timeout=CONNECT_SECONDS)
                except TracekitError:
                    raise
                except Exception:
                    future.cancel()
                    yield from self._retry(hand.running.pop(future))
                else:
                    yield self._tasks[hand.running.pop(future)], finished

    def _provide(self, address: str, trace: TraceReader) -> str:
        folders = self._workers[address].folders
        if trace.metadata.digest not in folders:
            found = self._on_disk(address, worker.locate, str(trace.path.resolve()), trace.metadata.digest)
            folders[trace.metadata.digest] = found or self._send(address, trace)
        return folders[trace.metadata.digest]

    def _send(self, address: str, trace: TraceReader) -> str:
        warn(f"Sending {trace.name} to the worker {address}.")
        for name in (*TRACE.tables_in(trace.path), TRACE.file):
            with (trace.path / name).open("rb") as file:
                for number, chunk in enumerate(iter(partial(file.read, _CHUNK), b"")):
                    self._on_disk(address, worker.receive, self._name, name, chunk, number == 0)
        return str(self._on_disk(address, worker.keep, self._name, trace.metadata.digest))

    def _on_disk(self, address: str, function: Callable[..., Any], *arguments: object) -> Any:
        result, problem = self._call(address, worker.attempt, function, *arguments)
        if problem and self._has_gone(address, self._present()):
            raise _WorkerGoneError
        if problem:
            raise TracekitError(f"The worker {address} cannot take a trace ({problem}). Check its disk.")
        return result

    def _call(self, address: str, function: Callable[..., Any], *arguments: object) -> Any:
        try:
            return self._client.run(function, *arguments, workers=[address])[address]
        except (OSError, KeyError) as error:
            time.sleep(_POLL_SECONDS)  # For the scheduler to notice a death.
            if self._has_gone(address, self._present()):
                raise _WorkerGoneError from None
            raise TracekitError(f"Cannot reach the worker {address} ({error}). Restart it.") from None

    @staticmethod
    def _require_same_version(who: str, ask: Callable[[], str]) -> None:
        try:
            theirs = ask()
        except (_WorkerGoneError, TracekitError):
            raise
        except Exception as error:  # How a failed import comes back differs between versions of Dask.
            theirs = f"no tracekit that answers ({type(error).__name__})"
        if theirs != worker.versions():
            ours = worker.versions()
            raise TracekitError(f"Version mismatch. {who} has {theirs}; this is {ours}. Install the same everywhere.")
