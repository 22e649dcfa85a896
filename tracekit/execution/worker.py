"""What a Dask worker does for a sweep. Importing this does not need Dask."""

import asyncio
import shutil
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import TracekitError
from ..engine.task import Task
from ..store.traces import open_stored
from .replayer import Replayer
from .tasks import Finished

_REPLAYERS: dict[str, Replayer] = {}


def versions() -> str:
    """NumPy's random streams may change with a minor release, so that must match as well."""
    return f"tracekit {sys.modules['tracekit'].__version__} with NumPy {np.__version__.rpartition('.')[0]}"


def roster(dask_scheduler: Any) -> dict[str, tuple[str, int]]:
    """On the scheduler: by address, each worker's threads, and an id that a restart changes."""
    return {address: (each.server_id, each.nthreads) for address, each in dask_scheduler.workers.items()}


def begin(sweep: str) -> str:
    _REPLAYERS.setdefault(sweep, Replayer(shared=True))
    return versions()


def end(sweep: str) -> None:
    if replayer := _REPLAYERS.pop(sweep, None):
        replayer.close()


def run(sweep: str, task: Task, folder: str | None) -> Finished:
    if task.stream.trace and folder:
        task = replace(task, stream=replace(task.stream, trace=replace(task.stream.trace, path=Path(folder))))
    return _REPLAYERS[sweep].run(task)


async def attempt(function: Callable[..., Any], *arguments: Any, dask_worker: Any) -> tuple[Any, str | None]:
    """Calls a function below off the worker's event loop. Returns its result, or what went wrong."""
    # Dask removes the worker's folder when the worker ends.
    copies = Path(dask_worker.local_directory).absolute() / "tracekit"
    try:
        return await asyncio.to_thread(function, copies, *arguments), None
    except Exception as error:
        return None, f"{type(error).__name__}: {error}"


def locate(copies: Path, path: str, digest: str) -> str | None:
    """Where this worker has the trace whole: at the client's path, or in a copy from earlier."""
    return next((str(folder) for folder in (Path(path), copies / digest) if _holds(folder, digest)), None)


def receive(copies: Path, sweep: str, name: str, chunk: bytes, is_first: bool) -> None:
    (copies / sweep).mkdir(parents=True, exist_ok=True)
    with (copies / sweep / name).open("wb" if is_first else "ab") as file:
        file.write(chunk)


def keep(copies: Path, sweep: str, digest: str) -> str:
    """Files the received copy under its digest, unless another sweep's got there first."""
    open_stored(copies / sweep)
    if _holds(copies / digest, digest):
        shutil.rmtree(copies / sweep)
    else:
        shutil.rmtree(copies / digest, ignore_errors=True)
        (copies / sweep).rename(copies / digest)
    return str(copies / digest)


def _holds(folder: Path, digest: str) -> bool:
    try:
        return open_stored(folder).metadata.digest == digest
    except (TracekitError, OSError):
        return False
